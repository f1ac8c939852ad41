// The panel "What if": reads its form, solves that scenario, and shows the new marriages.
// report/what_if.py describes the data. Labels enter the page as text, never as markup.

function startWhatIf() {
  const source = document.getElementById("what-if-data");
  if (!source) return;
  const data = JSON.parse(source.textContent);
  const form = document.getElementById("what-if-form");
  const update = () => showWhatIf(data, form);
  form.addEventListener("input", update);
  form.addEventListener("submit", (event) => event.preventDefault());
  // A browser restores the form's values only after the page has loaded.
  window.addEventListener("pageshow", update);
  document.getElementById("what-if-without-scripts").hidden = true;
  document.getElementById("what-if-panel").hidden = false;
}

function showWhatIf(data, form) {
  const scenario = readScenario(data, form);
  const part = (name) => document.getElementById(`what-if-${name}`);
  part("elasticity").textContent = scenario.elasticity.toFixed(2);
  const outcome = outcomeOf(data, scenario, scenario.elasticity);
  for (const shown of document.querySelectorAll(".if-solved")) shown.hidden = "problem" in outcome;
  if ("problem" in outcome) {
    part("total").textContent = outcome.problem;
    return;
  }
  const before = total(outcome.before);
  const after = total(outcome.after);
  const format = formatter(before);
  part("total").textContent =
    `Marriages go from ${format(before)} to ${format(after)}: a change of ` +
    `${format(after - before, true)} (${percent(after, before)}).`;
  part("remark").textContent = remarks(data, scenario, outcome, format).join(" ");
  part("charts").replaceChildren(...data.axes.map((axis) => chart(axis, outcome, format)));
  const groups = data.groups[form.elements.groups?.value ?? 0];
  part("table").replaceChildren(...(groups ? [table(groups, outcome, format)] : []));
  part("config").textContent = configLines(data, scenario);
}

// The scenario

function readScenario(data, form) {
  const fields = form.elements;
  const conditions = data.traits.map((trait, t) => {
    const places = trait.levels.map((_, place) => place);
    const kept = places.filter((place) =>
      trait.ordered
        ? place >= Number(fields[`from-${t}`].value) && place <= Number(fields[`to-${t}`].value)
        : fields[`level-${t}-${place}`].checked,
    );
    return { trait, kept };
  });
  const market = fields.market?.value ?? "pooled";
  const pooled = data.markets.filter((each) => each.pooled);
  return {
    sex: fields.sex.value,
    conditions: conditions.filter(({ trait, kept }) => kept.length < trait.levels.length),
    factor: Number((1 + fields.change.valueAsNumber / 100).toPrecision(12)),
    elasticity: fields.elasticity.valueAsNumber,
    markets: market === "pooled" ? pooled : [data.markets[market]],
  };
}

/** The couples `before` and `after`, summed over the scenario's markets; or else a `problem`. */
function outcomeOf(data, scenario, elasticity) {
  if (!(scenario.factor >= 0 && Number.isFinite(scenario.factor))) {
    return { problem: "Give the change as a number of percent, from −100 up." };
  }
  const chosen = data.sexes.map(
    (sex, i) =>
      (scenario.sex === "both" || scenario.sex === sex) &&
      scenario.conditions.every(({ trait, kept }) => kept.includes(trait.places[i])),
  );
  const refused = scenario.markets.find((market) => market.problem);
  if (refused) return { problem: refused.problem };
  const hasChosen = (market) => market.singles.some((count, i) => chosen[i] && count > 0);
  if (!scenario.markets.some(hasChosen)) {
    return { problem: "The data have nobody who meets these conditions. Widen them." };
  }
  const factors = chosen.map((is) => (is ? scenario.factor : 1));
  const solved = scenario.markets.map((market) => equilibrium(market, factors, elasticity));
  if (!solved.every((each) => each.converged)) {
    return { problem: "The search for this equilibrium did not converge, so there is no answer." };
  }
  return {
    before: summed(scenario.markets),
    after: summed(solved),
    movedTo: solved.find((each) => each.elasticity !== elasticity)?.elasticity,
  };
}

function remarks(data, scenario, outcome, format) {
  const texts = [];
  const ends = [0, 1].map((elasticity) => outcomeOf(data, scenario, elasticity));
  if (!ends.some((end) => "problem" in end)) {
    const [women, men] = ends.map((end) => format(total(end.after) - total(end.before), true));
    texts.push(`At an elasticity of 0 the change would be ${women}, and at 1 it would be ${men}.`);
  }
  if (outcome.movedTo) {
    texts.push(
      `At exactly ${scenario.elasticity} some would have to marry who are not there, so ` +
        `${outcome.movedTo} stands in for it.`,
    );
  }
  if (scenario.factor <= 0.5 || scenario.factor >= 2) {
    texts.push("A change this large is far outside the data.");
  }
  return texts;
}

function configLines(data, { sex, conditions, factor, elasticity, markets }) {
  const where = conditions.map(({ trait, kept }) => {
    const levels = kept.map((place) => yaml(trait.levels[place]));
    const range = `{from: ${levels[0]}, to: ${levels[levels.length - 1]}}`;
    return `${yaml(trait.name)}: ${trait.ordered ? range : `[${levels.join(", ")}]`}`;
  });
  const names = markets.map((market) => yaml(market.name));
  return [
    "studies:",
    `  ${yaml(data.study)}:`,
    `    elasticity: [${elasticity}, ${elasticity}] # assumed in every scenario`,
    "    scenarios:",
    "      what_if:",
    markets.length < data.marketCount && `        markets: [${names.join(", ")}]`,
    "        supplies:",
    `          - factor: ${factor}`,
    sex !== "both" && `            sex: ${sex}`,
    where.length && `            where: {${where.join(", ")}}`,
  ]
    .filter(Boolean)
    .join("\n");
}

/** Quoted, unless it is a number or a word that YAML takes for nothing else. */
function yaml(value) {
  const plain = /^[a-z]\w*$/i.test(value) && !/^(y|n|yes|no|on|off|true|false|null)$/i.test(value);
  return plain ? value : JSON.stringify(value);
}

// Sums and numbers

function summed(markets) {
  return markets
    .map((market) => market.couples)
    .reduce((sums, couples) => sums.map((row, x) => row.map((sum, y) => sum + couples[x][y])));
}

function total(couples) {
  return couples.reduce((sum, row) => row.reduce((part, count) => part + count, sum), 0);
}

/** Each group's marriages, where `groupOf` gives the place of a pair of types among them. */
function byGroup(couples, count, groupOf) {
  const sums = new Array(count).fill(0);
  couples.forEach((row, x) => row.forEach((cell, y) => (sums[groupOf(x, y)] += cell)));
  return sums;
}

/** With a true minus. What rounds to zero has no sign. */
function numberWriter(decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const { format } = new Intl.NumberFormat("en-US", digits);
  return (value, signed = false) => {
    const text = format(Math.abs(value));
    if (!/[1-9]/.test(text)) return text;
    return (value < 0 ? "−" : signed ? "+" : "") + text;
  };
}

/** With decimals enough for four digits of all `marriages`, which may be shares. */
function formatter(marriages) {
  return numberWriter(Math.min(Math.max(3 - Math.floor(Math.log10(marriages)), 0), 12));
}

function percent(after, before) {
  return `${numberWriter(2)(100 * (after / before - 1), true)}%`;
}

// The table and the charts

function element(tag, attributes, ...children) {
  const drawn = ["svg", "rect", "line", "text", "title"].includes(tag);
  const node = drawn
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function table({ name, husbands, wives }, outcome, format) {
  const width = wives.labels.length;
  const groupOf = (x, y) => husbands.places[x] * width + wives.places[y];
  const [before, after] = [outcome.before, outcome.after].map((couples) =>
    byGroup(couples, husbands.labels.length * width, groupOf),
  );
  const cell = (i) => {
    const count = element("small", {}, format(after[i]));
    return element("td", { class: "right" }, format(after[i] - before[i], true), " ", count);
  };
  const heading = (text, look, scope, colspan = 1) =>
    element("th", { class: look, scope, colspan }, text);
  const row = (...cells) => element("tr", {}, ...cells);
  const head = [
    row(element("td", {}), heading(`Wife's ${name}`, "group", "colgroup", width)),
    row(
      heading(`Husband's ${name}`, "left", "col"),
      ...wives.labels.map((label) => heading(label, "right", "col")),
    ),
  ];
  const body = husbands.labels.map((label, x) =>
    row(heading(label, "left", "row"), ...wives.labels.map((_, y) => cell(x * width + y))),
  );
  return element("table", {}, element("thead", {}, ...head), element("tbody", {}, ...body));
}

/** A bar for the change at each level of one spouse's trait. */
function chart({ spouse, name, labels, places }, outcome, format) {
  const [before, after] = [outcome.before, outcome.after].map((couples) =>
    byGroup(couples, labels.length, (x, y) => places[spouse === "husband" ? x : y]),
  );
  const changes = after.map((count, i) => count - before[i]);
  // What prints as zero is the solver's rounding, and must not fill the chart.
  const shown = changes.map((change) => (format(change) === format(0) ? 0 : change));
  const [low, high] = [Math.min(0, ...shown), Math.max(0, ...shown)];
  const [left, right, top, bottom] = [62, 316, 8, 118];
  const height = (value) => top + ((high - value) / (high - low || 1)) * (bottom - top);
  const step = (right - left) / labels.length;
  const bars = shown.map((change, i) =>
    element(
      "rect",
      {
        class: change < 0 ? "fall" : "rise",
        x: left + (i + 0.1) * step,
        y: height(Math.max(change, 0)),
        width: 0.8 * step,
        height: Math.abs(height(change) - height(0)),
      },
      element("title", {}, `${labels[i]}: ${format(change, true)}, to ${format(after[i])}`),
    ),
  );
  const labelWidth = 7 * Math.max(...labels.map((label) => label.length)) + 14;
  const apart = [1, 2, 5, 10, 20, 50, 100].find((n) => n * step >= labelWidth) ?? labels.length;
  const levels = labels.flatMap((label, i) => {
    const place = { x: left + (i + 0.5) * step, y: bottom + 16, "text-anchor": "middle" };
    return i % apart ? [] : element("text", place, label);
  });
  const ends = [low, high].filter((end) => Math.abs(height(end) - height(0)) > 12);
  const values = [0, ...ends].map((value) => {
    const place = { x: left - 5, y: height(value) + 4, "text-anchor": "end" };
    return element("text", place, format(value, true));
  });
  const zero = element("line", { x1: left, x2: right, y1: height(0), y2: height(0) });
  const title = `Change by the ${spouse}'s ${name}`;
  const summary = `${title}: from ${format(low, true)} to ${format(high, true)}`;
  const frame = { viewBox: "0 0 324 140", role: "img", "aria-label": summary };
  const drawing = element("svg", frame, ...bars, zero, ...levels, ...values);
  return element("div", {}, element("p", {}, title), drawing);
}

startWhatIf();
