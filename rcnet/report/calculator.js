// Joins the fields and sliders to the tables and the schematic. Names arrive as data, and leave as text.

const byId = (id) => document.getElementById(id);
const model = JSON.parse(byId("balances").textContent);
const fields = model.dials.map((_, i) => byId(`field-${i}`));
const sliders = model.dials.map((_, i) => byId(`slider-${i}`));
const picture = byId("schematic")?.querySelector(".scroll");
const drawn = picture?.firstElementChild.cloneNode(true);
const own = model.dials.every((dial) => dial.shown !== null) ? attempt(model.dials.map((dial) => dial.start)) : {};
const BLANK = "–";

function attempt(values) {
  try {
    return solve(model, values);
  } catch (error) {
    if (error instanceof Refusal) return { message: error.message };
    throw error;
  }
}

function typedNumber(field) {
  const text = field.value.trim().replace("−", "-");
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : NaN;
}

function significant(value, digits) {
  const rounded = Number(value.toPrecision(digits));
  return rounded && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

function watts(heat) {
  const prefixes = [[1e6, 1e6, "M"], [1e3, 1e3, "k"], [0.1, 1, ""], [1e-3, 1e-3, "m"], [1e-7, 1e-6, "µ"]];
  const [, size, prefix] = prefixes.find(([least]) => heat >= least) ?? [0, 1, ""];
  return `${significant(heat / size, 3)} ${prefix}W`;
}

// Flows without the rounding noise of links that carry nothing.
function quiet(flows) {
  const least = Math.max(1e-9 * Math.max(...flows.map(Math.abs)), 1e-15);
  return flows.map((heat) => (Math.abs(heat) > least ? heat : 0));
}

// One value, or the range over the copies of a part.
function range(values, write) {
  return [...new Set([Math.min(...values), Math.max(...values)].map(write))].join(" to ");
}

function showTables({ temperatures, flows }) {
  byId("levels").querySelectorAll("tbody tr").forEach((row, i) => {
    const output = row.querySelector("output");
    const inRow = (all) => model.rows.levels[i].map((place) => all[place]);
    const hottest = (all) => Math.max(...inRow(all));
    output.textContent = temperatures ? range(inRow(temperatures), (T) => T.toFixed(model.places)) : BLANK;
    output.title = temperatures ? hottest(temperatures) : "";
    const change = temperatures && own.temperatures ? hottest(temperatures) - hottest(own.temperatures) : 0;
    const size = Math.abs(change).toFixed(model.places);
    row.querySelector("small").textContent = Number(size) ? (change > 0 ? "+" : "−") + size : "";
  });
  const heats = flows && quiet(flows);
  byId("heats").querySelectorAll("output").forEach((output, i) => {
    const inRow = heats && model.rows.heats[i].map((place) => heats[place]);
    output.textContent = heats ? range(inRow, (heat) => significant(heat, 4)) : BLANK;
  });
}

function showSchematic({ temperatures, flows }, isChanged) {
  picture.replaceChildren(drawn.cloneNode(true));
  if (!isChanged) return;
  const each = (selector, change) => picture.querySelectorAll(selector).forEach(change);
  const write = (selector, words) => each(`${selector} text`, (text) => (text.textContent = words));
  for (const kind of ["level", "heat", "stream", "scale"]) write(`[class^="${kind}-"]`, BLANK);
  each('[class^="dot-"] path', (dot) => (dot.style.fill = "white"));
  each('[class^="arrow-"]', (arrow) => (arrow.style.visibility = "hidden"));
  if (!temperatures) return;

  const nodes = temperatures.slice(0, model.nodes);
  const [low, high] = [Math.min(...nodes), Math.max(...nodes)];
  const level = (T) => `${T.toFixed(Math.max(model.places - 1, 1))} ${model.unit}`;
  write(".scale-low", level(low));
  write(".scale-high", level(high));
  nodes.forEach((T, i) => {
    const share = high - low > 1e-6 ? (T - low) / (high - low) : 0.5;
    const colour = model.colours[Math.round(share * (model.colours.length - 1))];
    write(`.level-${model.temperatures[i].tag}`, level(T));
    each(`.dot-${model.temperatures[i].tag} path`, (dot) => (dot.style.fill = colour));
  });
  quiet(flows).forEach((heat, i) => {
    const tag = model.flows[i].tag;
    write(`.heat-${tag}`, watts(Math.abs(heat)));
    write(`.stream-${tag}`, (heat > 0 ? "gives " : "takes ") + watts(Math.abs(heat)));
    each(`.arrow-${tag}`, (arrow) => {
      arrow.style.visibility = heat ? "" : "hidden";
      arrow.classList.toggle("reversed", heat * own.flows[i] < 0);
    });
  });
}

function update() {
  const typed = fields.map(typedNumber);
  const wrong = typed.findIndex((value) => !Number.isFinite(value));
  const result = wrong < 0
    ? attempt(typed.map((value, i) => value * model.dials[i].scale + model.dials[i].shift))
    : { message: `Give ${model.dials[wrong].name} a number, with a point for decimals.` };
  const moved = fields.map((field) => field.value !== field.defaultValue);
  const isChanged = moved.includes(true);
  fields.forEach((field, i) => field.classList.toggle("moved", moved[i]));
  byId("message").textContent = result.message ?? "";
  byId("reset").disabled = !isChanged;
  byId("network").classList.toggle("changed", isChanged);
  showTables(result);
  if (picture && own.flows) showSchematic(result, isChanged);
}

model.dials.forEach((dial, i) => {
  const [field, slider] = [fields[i], sliders[i]];
  slider.addEventListener("input", () => {
    const grain = 10 ** Math.floor(Math.log10((slider.max - slider.min) / 200));
    field.value = significant(Math.round(slider.value / grain) * grain, 12);
    update();
  });
  field.addEventListener("input", () => {
    const value = typedNumber(field);
    if (Number.isFinite(value)) {
      [slider.min, slider.max] = [Math.min(dial.low, value), Math.max(dial.high, value)];
      slider.value = value;
    }
    update();
  });
});

byId("reset").addEventListener("click", () => {
  model.dials.forEach((dial, i) => {
    [sliders[i].min, sliders[i].max] = [dial.low, dial.high];
    sliders[i].value = fields[i].value = fields[i].defaultValue;
  });
  update();
});

update();
