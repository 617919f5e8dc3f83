// The parts of the page that are text. Whatever comes from a recording is set as text, never as HTML.

const EVENTS_AT_ONCE = 200;

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const term = (name, ...content) => [element("dt", {}, name), element("dd", {}, ...content)];
const spaced = (kind) => kind.replaceAll("_", " ");

function showNotice(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: !text });
}

function showScene({ map, settings, fleet }) {
  const limit = settings.levels ? `level limit ${settings.levels}` : "no level limit";
  const vehicles = `${fleet.length} vehicle${fleet.length === 1 ? "" : "s"}`;
  const apart = ["constraints", "progress"]
    .filter((key) => settings.planning?.[key])
    .map((key) => `${key} ${settings.planning[key]}`);
  const facts = [vehicles, `map ${map}`, limit, `rules ${settings.rules}`, ...apart, `plant ${settings.plant}`, `seed ${settings.seed}`];
  byId("subtitle").textContent = facts.join(" · ");
  byId("settings").textContent = JSON.stringify(settings, null, 2);
}

function showFleet(fleet) {
  byId("vehicle").append(...[...fleet].slice(byId("vehicle").length - 1).map((id) => new Option(id, id)));
}

function showSummary(summary) {
  const figure = (name, text, bad) => {
    const [label, value] = term(name, text);
    value.classList.toggle("alarm", Boolean(bad));
    return element("div", {}, label, value);
  };
  const optional = (name, count, bad) => (count ? [figure(name, count, bad)] : []);
  byId("figures").replaceChildren(
    figure("Collisions", summary.collisions, summary.collisions),
    ...optional("Contacts", summary.contacts, true),
    ...optional("Off the road", summary.off_road, true),
    ...optional("Violations", summary.violations, true),
    figure("Smallest distance", summary.min_distance === null ? "–" : `${summary.min_distance.toFixed(3)} m`),
    figure("Mean speed", `${summary.mean_speed.toFixed(2)} m/s`),
    figure("Longest standstill", `${summary.longest_standstill.toFixed(1)} s`),
    ...optional("Deadlocked", summary.deadlocked.length, true),
    ...optional("Adrift", summary.adrift.length, true),
    ...optional("Without plans", summary.silent.length, true),
    ...optional("Arrived", summary.arrived),
    ...optional("Goals reached", summary.goals_reached),
    ...optional("Solved", summary.problems.length && `${summary.solved} of ${summary.problems.length}`, summary.solved < summary.problems.length),
    figure("Most levels", summary.max_levels),
    ...optional("Overruled", summary.overruled !== null && `${(100 * summary.overruled).toFixed(1)} %`),
    figure("Median step", `${summary.step_ms.median} ms`),
    figure("Missed deadlines", summary.missed_deadlines, summary.missed_deadlines),
  );
}

/** The side panels, for one frame. A chip names its vehicle in `value`. */
function showFrame(run, frame, selected) {
  const chip = (id) => {
    const node = element("button", { className: "chip", value: id }, id);
    node.style.background = run.colour(frame, id);
    return node;
  };
  const levels = [];
  for (const [id, level] of frame.levels) (levels[level] ??= []).push(id);
  byId("levels").replaceChildren(...levels.flatMap((ids, level) => (
    term(`Level ${level}`, ...ids.sort((a, b) => a - b).slice(0, 60).map(chip), ids[60] ? `${ids.length} in all` : "")
  )));

  const plan = run.plans(frame).find(({ vehicle }) => vehicle === selected);
  byId("hint").hidden = Boolean(selected);
  if (!plan) {
    byId("details").replaceChildren(...(selected ? term("Status", "is not on the road") : []));
    return;
  }
  const { sequential, parallel, below, yields, blockers } = run.relations(frame, selected);
  const named = (id) => (id === selected ? "the road's edge " : id > 0 ? chip(id) : "an obstacle ");
  const list = (ids) => (ids.length ? ids.map(named) : ["–"]);
  const rank = frame.levels.findIndex(([id]) => id === selected) + 1;
  const car = frame.cars.find(([id]) => id === selected);
  byId("details").replaceChildren(
    ...term("Status", frame.deadlocked.includes(selected) ? "deadlocked" : STATUSES[plan.status]),
    ...term("Speed", car ? `${(car[4] / 1000).toFixed(2)} m/s` : "–"),
    ...term("Priority", rank ? `${rank} of ${frame.levels.length}, level ${run.level(frame, selected)}` : "–"),
    ...term("Avoids the plan of", ...list(sequential)),
    ...term("Avoids the reach of", ...list(parallel)),
    ...term("Gives way to", ...list(yields)),
    ...term("Is held up by", ...list(blockers)),
    ...term("Has priority over", ...list(below)),
  );
}

class EventList {
  #limit = EVENTS_AT_ONCE;
  #shown = "";

  constructor(run, onPick) {
    Object.assign(this, { run, onPick });
    byId("kind").onchange = () => this.show();
    byId("more").onclick = () => {
      this.#limit *= 2;
      this.show();
    };
  }

  show() {
    const filter = byId("kind");
    const kinds = new Set(this.run.events.map(({ kind }) => kind));
    for (const { value } of filter.options) kinds.delete(value);
    filter.append(...[...kinds].map((kind) => new Option(spaced(kind), kind)));
    filter.hidden = filter.options.length < 3;
    const events = [...this.run.events, ...this.#closestApproach()]
      .filter(({ kind }) => !filter.value || kind === filter.value)
      .sort((a, b) => a.time - b.time);
    const shown = JSON.stringify(events.slice(0, this.#limit));
    if (shown !== this.#shown) {
      const rows = events.slice(0, this.#limit).map((event) => this.#row(event));
      byId("events").replaceChildren(...(rows.length ? rows : [element("li", {}, "Nothing happened.")]));
      this.#shown = shown;
    }
    const rest = events.length - this.#limit;
    Object.assign(byId("more"), { hidden: rest <= 0, textContent: `Show more (${rest} left)` });
  }

  #closestApproach() {
    const measured = this.run.frames.filter(({ distance }) => distance !== null);
    const { time, distance } = measured.reduce((a, b) => (b.distance < a.distance ? b : a), measured[0]) ?? {};
    const text = `two bodies are ${distance?.toFixed(3)} m apart`;
    return distance ? [{ time, kind: "closest_approach", vehicle: 0, text, fault: false }] : [];
  }

  #row(event) {
    return element("li", {}, element(
      "button",
      { onclick: () => this.onPick(event) },
      element("span", {}, `${event.time.toFixed(2)} s`),
      element("span", { className: event.fault ? "alarm" : "" }, spaced(event.kind)),
      element("span", {}, event.text),
    ));
  }
}
