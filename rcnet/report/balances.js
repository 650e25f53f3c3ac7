// Solves a sketch's steady heat balance. The model is data: a list of steps, each an operation on earlier ones.

class Refusal extends Error {}

const NUDGE = 2 ** -20; // K, for slopes; a power of two is added without rounding
const SETTLED = 1e-8; // K
const NO_STATE = "No stable steady state was found for these values.";

function interpolate(at, xs, ys) {
  const above = xs.findIndex((x) => x > at);
  if (above <= 0) return Number.isNaN(at) ? NaN : ys.at(above);
  const share = (at - xs[above - 1]) / (xs[above] - xs[above - 1]);
  return ys[above - 1] + share * (ys[above] - ys[above - 1]);
}

// The inputs are the parameters in SI units, then the free temperatures, then a place along a link.
function evaluate(model, inputs) {
  const done = new Float64Array(model.steps.length);
  model.steps.forEach(([kind, parts, first, second], i) => {
    if (kind === "number") done[i] = first;
    else if (kind === "input") done[i] = inputs[first];
    else if (kind === "sum") done[i] = parts.reduce((sum, part) => sum + done[part], 0);
    else if (kind === "product") done[i] = parts.reduce((all, part, k) => all * done[part] ** second[k], first);
    else if (kind === "table") done[i] = interpolate(done[parts[0]], first, second);
    else done[i] = Math[first](...parts.map((part) => done[part]));
  });
  return done;
}

// Gauss's method, in place. It needs no exchange of rows: a state is stable only if every pivot is positive.
function eliminate(rows, right) {
  const sizes = rows.map((row, k) => Math.abs(row[k]));
  for (const [k, pivot] of rows.entries()) {
    if (!(pivot[k] > 1e-12 * sizes[k])) return null;
    for (let i = k + 1; i < rows.length; i++) {
      const factor = rows[i][k] / pivot[k];
      if (factor === 0) continue;
      for (let j = k; j < rows.length; j++) rows[i][j] -= factor * pivot[j];
      right[i] -= factor * right[k];
    }
  }
  for (let k = rows.length - 1; k >= 0; k--) {
    for (let j = k + 1; j < rows.length; j++) right[k] -= rows[k][j] * right[j];
    right[k] /= rows[k][k];
  }
  return right;
}

// Newton's method. Returns null unless it settles on a stable state.
function settle(model, values, start) {
  const gains = (state) => {
    const done = evaluate(model, [...values, ...state, 0]);
    return model.gains.map((step) => done[step]);
  };
  let state = start;
  for (let round = 0; round < 60; round++) {
    const left = gains(state);
    const columns = state.map((_, j) => gains(state.map((T, i) => (i === j ? T + NUDGE : T))));
    const change = eliminate(left.map((gain, i) => columns.map((column) => (gain - column[i]) / NUDGE)), left);
    if (!change?.every(Number.isFinite)) return null;
    state = state.map((T, i) => T + change[i]);
    if (state.some((T) => T < model.absoluteZero - SETTLED)) return null;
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
