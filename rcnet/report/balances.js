// Solves a sketch's steady heat balance. The model is data: a list of steps, each an operation on earlier ones.

class Refusal extends Error {}

const NUDGE = 2 ** -20; // K, for slopes; a power of two is added without rounding
const SETTLED = 1e-8; // K
const HALF_STEP = 1; // s; any length serves, and this one leaves digits for the fastest and the slowest modes
const OSCILLATES = "No steady state: at these values the loop oscillates or runs away. Lower its gain.";
const NO_STATE = "No stable steady state was found for these values.";

function interpolate(at, xs, ys) {
  const above = xs.findIndex((x) => x > at);
  if (above <= 0) return Number.isNaN(at) ? NaN : ys.at(above);
  const share = (at - xs[above - 1]) / (xs[above] - xs[above - 1]);
  return ys[above - 1] + share * (ys[above] - ys[above - 1]);
}

// The inputs are the parameters in SI units, then the free temperatures and any states, then a place along a link.
function evaluate(model, inputs) {
  const done = new Float64Array(model.steps.length);
  model.steps.forEach(([kind, parts, first, second], i) => {
    if (kind === "number") done[i] = first;
    else if (kind === "input") done[i] = inputs[first];
    else if (kind === "sum") done[i] = parts.reduce((sum, part) => sum + done[part], 0);
    else if (kind === "product") done[i] = parts.reduce((all, part, k) => all * done[part] ** second[k], first);
    else if (kind === "table") done[i] = interpolate(done[parts[0]], first, second);
    else if (kind === "grid") {
      const column = second.map((row) => interpolate(done[parts[1]], first[1], row));
      done[i] = interpolate(done[parts[0]], first[0], column);
    } else done[i] = Math[first](...parts.map((part) => done[part]));
  });
  return done;
}

// Gauss's method, in place. Without feedback no rows are exchanged, and a state is stable if every pivot is positive.
// With feedback, a stable state must at least have a positive determinant.
function eliminate(rows, right, exchanges) {
  const sizes = rows.map((row, k) => Math.abs(row[k]));
  let sign = 1;
  for (let k = 0; k < rows.length; k++) {
    for (let i = k + 1; exchanges && i < rows.length; i++) {
      if (Math.abs(rows[i][k]) <= Math.abs(rows[k][k])) continue;
      [rows[i], rows[k], right[i], right[k], sign] = [rows[k], rows[i], right[k], right[i], -sign];
    }
    const pivot = rows[k];
    sign *= Math.sign(pivot[k]);
    if (!exchanges && !(pivot[k] > 1e-12 * sizes[k])) return null;
    for (let i = k + 1; i < rows.length; i++) {
      const factor = rows[i][k] / pivot[k];
      if (factor === 0) continue;
      for (let j = k; j < rows.length; j++) rows[i][j] -= factor * pivot[j];
      right[i] -= factor * right[k];
    }
  }
  if (!(sign > 0)) return null;
  for (let k = rows.length - 1; k >= 0; k--) {
    for (let j = k + 1; j < rows.length; j++) right[k] -= rows[k][j] * right[j];
    right[k] /= rows[k][k];
  }
  return right;
}

// Whether every disturbance of C dx/dt = −J x dies away. The trapezoidal rule maps just those modes into the unit
// circle, so its step is squared until it has either vanished or grown.
function decays(slopes, capacities) {
  const massive = [...capacities.keys()].filter((k) => capacities[k] > 0);
  let step = massive.map((j) => {
    const rows = slopes.map((row, i) => row.map((slope, k) => HALF_STEP * slope + (i === k ? capacities[i] : 0)));
    const column = eliminate(rows, capacities.map((capacity, i) => (i === j ? capacity : 0)), true);
    return massive.map((i) => 2 * (column?.[i] ?? NaN) - (i === j ? 1 : 0));
  });
  for (let squarings = 0; squarings < 60; squarings++) {
    const size = Math.max(0, ...step.map((row) => Math.max(...row.map(Math.abs))));
    if (!(size > 1e-30 && size < 1e60)) return size <= 1e-30;
    step = step.map((row) => row.map((_, j) => row.reduce((sum, value, k) => sum + value * step[k][j], 0)));
  }
  return false;
}

// The gains at a state, and how steeply they fall with each unknown.
function tangent(model, values, state) {
  const gains = (at) => {
    const done = evaluate(model, [...values, ...at, 0]);
    return model.gains.map((step) => done[step]);
  };
  const left = gains(state);
  const columns = state.map((_, j) => gains(state.map((T, i) => (i === j ? T + NUDGE : T))));
  return [left.map((gain, i) => columns.map((column) => (gain - column[i]) / NUDGE)), left];
}

// Newton's method. Returns null unless it settles on a stable state.
function settle(model, values, start) {
  let state = start;
  for (let round = 0; round < 60; round++) {
    const change = eliminate(...tangent(model, values, state), model.capacities.length > 0);
    if (!change?.every(Number.isFinite)) return null;
    state = state.map((T, i) => T + change[i]);
    if (state.slice(0, model.free).some((T) => T < model.absoluteZero - SETTLED)) return null;
    if (change.every((step, i) => Math.abs(step) <= SETTLED + 1e-12 * Math.abs(state[i]))) return state;
  }
  return null;
}

// Walks from the model's own values to the new ones, in strides that shorten where Newton's method fails.
function follow(model, values) {
  let [state, reached, stride] = [model.state, 0, 1];
  for (let tries = 0; reached < 1; tries++) {
    if (tries > 80 || stride < 1e-6) throw new Refusal(NO_STATE);
    const share = Math.min(reached + stride, 1);
    const between = values.map((value, i) => share * value + (1 - share) * model.dials[i].start);
    const found = settle(model, between, state);
    if (found) [state, reached, stride] = [found, share, 2 * stride];
    else stride = (share - reached) / 4;
  }
  return state;
}

function check(model, done, solved) {
  for (const guard of model.guards.filter((each) => each.solved === solved)) {
    const value = done[guard.step];
    const fault = {
      positive: value <= 0 && "must be greater than zero",
      nonnegative: value < 0 && "cannot be negative",
      fraction: (value < -1e-12 || value > 1 + 1e-12) && "must lie between 0 and 1",
      order: value < -1e-12 && "no longer holds, so the boxes lie differently. Run the model with these values",
      absolute: value < model.absoluteZero - SETTLED && "cannot be below absolute zero",
    }[guard.rule];
    if (fault) throw new Refusal(`${guard.subject} ${fault}.`);
    if (!Number.isFinite(value)) throw new Refusal(`${guard.subject} is not a finite number at these values.`);
  }
}

// The highest of a function on [0, 1] that turns at most once, as the temperature along a link does.
function peak(height) {
  let [low, high] = [0, 1];
  while (high - low > 1e-6) {
    const [left, right] = [0.51 * low + 0.49 * high, 0.49 * low + 0.51 * high];
    if (height(left) < height(right)) low = left;
    else high = right;
  }
  return Math.max(height(0), height(1), height(low));
}

// The temperatures and flows for some values of the parameters, in SI units. Throws a Refusal if there are none.
function solve(model, values) {
  check(model, evaluate(model, [...values, ...model.state, 0]), false);
  const state = follow(model, values);
  const along = (place) => evaluate(model, [...values, ...state, place]);
  const done = along(0);
  check(model, done, true);
  const capacities = model.capacities.map((step) => done[step]);
  if (capacities.length && !decays(tangent(model, values, state)[0], capacities)) throw new Refusal(OSCILLATES);
  const read = ({ steps, sign }) => {
    const highest = (step) => peak((place) => sign * along(place)[step]);
    const value = sign ? sign * Math.max(...steps.map(highest)) : done[steps[0]];
    if (!Number.isFinite(value)) throw new Refusal("The formulas give no finite number at these values.");
    return value;
  };
  const temperatures = model.temperatures.map(read);
  if (temperatures.some((T) => T < model.absoluteZero - SETTLED)) throw new Refusal(NO_STATE);
  return { temperatures, flows: model.flows.map(read) };
}
