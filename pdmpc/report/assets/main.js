// Loads the run, from the page itself or from the live server, and plays it.

const POLL = 200; // ms
const LIVE_DELAY = 0.5; // s by which the picture trails the newest frame, so that it never stalls
const LIVE_MEMORY = 200_000; // vehicle-steps

class Player {
  time = 0;
  selected = 0;
  #playing = false;
  #clock = null; // of the last animation frame while playing
  #requested = false;
  #shown = [];

  constructor(run, live) {
    Object.assign(this, { run, live });
    this.map = new MapView(byId("map"), run, () => this.#request(), (id, place) => this.picker?.pick(place) || this.select(id));
    this.picker = live ? new GoalPicker(run) : null;
    this.charts = makeCharts(run, (time) => this.seek(time));
    this.events = new EventList(run, (event) => this.#jump(event));
    showScene(run.scene);
    this.#listen();
  }

  /** To be called when the run has grown. */
  update() {
    Object.assign(byId("time"), { min: this.run.start, max: this.run.end });
    showSummary(this.run.summary);
    this.events.show();
    this.picker?.update();
    showFleet(this.run.fleet);
    for (const chart of this.charts) chart.refresh();
    this.seek(this.time);
  }

  seek(time) {
    this.time = clamp(time, this.run.start, this.run.end);
    this.#request();
  }

  select(vehicle) {
    this.selected = this.run.fleet.has(vehicle) ? vehicle : 0;
    this.picker?.offer(this.live ? this.selected : 0);
    byId("vehicle").value = this.selected;
    if (this.run.frames.length) this.map.reveal(this.run.at(this.time).cars.get(vehicle));
    this.#request();
  }

  play(playing) {
    if (playing && !this.live && this.time >= this.run.end) this.time = this.run.start;
    [this.#playing, this.#clock] = [playing, null];
    byId("play").textContent = playing ? "Pause" : "Play";
    this.#request();
  }

  #jump({ time, vehicle }) {
    this.play(false);
    this.seek(time);
    this.select(vehicle);
    byId("replay").scrollIntoView({ block: "nearest" });
  }

  #request() {
    if (!this.#requested) requestAnimationFrame((now) => this.#animate(now));
    this.#requested = true;
  }

  #animate(now) {
    this.#requested = false;
    if (!this.run.frames.length) return;
    if (this.#playing) {
      this.seek(this.time + ((now - (this.#clock ?? now)) / 1000) * byId("rate").value);
      this.#clock = now;
      if (this.time >= this.run.end && !this.live) this.play(false);
    }
    const moment = this.run.at(this.time);
    const { frame } = moment;
    const layers = ["plans", "sequential", "parallel"].map((name) => [name, byId(`show-${name}`).checked]);
    this.map.draw(this.time, moment, this.selected, Object.fromEntries(layers));
    for (const chart of this.charts) chart.draw(this.time, frame);
    byId("time").value = this.time;
    const held = frame.phase && frame.phase !== FINISHED ? `${PHASES[frame.phase]} · ` : "";
    byId("clock").textContent = `${held}${this.time.toFixed(2)} s`;
    if (this.#shown[0] !== frame || this.#shown[1] !== this.selected) {
      this.#shown = [frame, this.selected];
      showFrame(this.run, frame, this.selected);
    }
  }

  #listen() {
    const redraw = () => {
      for (const view of [...this.charts, this.map]) view.refresh();
    };
    new ResizeObserver(redraw).observe(byId("map"));
    matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
    byId("play").onclick = () => this.play(!this.#playing);
    byId("time").oninput = ({ target }) => this.seek(Number(target.value));
    byId("vehicle").onchange = ({ target }) => this.select(Number(target.value));
    byId("layers").onchange = () => this.#request();
    byId("zoom-in").onclick = () => this.map.zoomBy(1.5);
    byId("zoom-out").onclick = () => this.map.zoomBy(1 / 1.5);
    byId("fit").onclick = () => this.map.fit();
    // On the press, because the replay may replace a chip before a click is complete.
    const pick = ({ target }) => {
      if (target.matches(".chip")) this.select(Number(target.value));
    };
    Object.assign(document.querySelector("aside"), { onpointerdown: pick, onclick: pick });
    document.onkeydown = (event) => {
      const { key, target, altKey, ctrlKey, metaKey } = event;
      const steps = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (altKey || ctrlKey || metaKey || target.matches("select")) return;
      if (steps) this.seek(this.time + steps * this.run.scene.stepTime);
      else if (key === "Escape") this.select(0);
      else if (key === " " && !target.matches("button, summary, [type=checkbox]")) this.play(!this.#playing);
      else return;
      event.preventDefault();
    };
  }
}

async function showReport(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const lines = parseLines(await new Response(stream).text());
  const run = new Run(lines.shift());
  run.extend(lines);
  new Player(run, false).update();
  if (run.summary.partial) {
    showNotice("This recording is partial: some of the run is missing, and the figures cover only what is here.");
  }
}

async function showLive() {
  const ask = async (path) => parseLines(await (await fetch(path)).text());
  const run = new Run((await ask("scene"))[0]);
  const player = new Player(run, true);
  showNotice("Waiting for the fleet to start…");
  while (run.frames.at(-1)?.phase !== FINISHED) {
    const lines = await ask(`frames/${run.frames.at(-1)?.step ?? -1}`).catch(() => null);
    if (!lines) break;
    if (lines.length > 1) {
      const first = !run.frames.length;
      const delay = LIVE_DELAY + run.scene.stepTime;
      const following = run.end - player.time < 3 * delay && byId("play").textContent === "Pause";
      run.extend(lines);
      run.forgetAllBut(Math.ceil(LIVE_MEMORY / run.scene.fleet.length));
      if (first || (following && run.end - player.time > 2 * delay)) player.seek(run.end - delay);
      player.update();
      if (first) {
        showNotice("");
        player.play(true);
      }
    }
    await new Promise((resolve) => setTimeout(resolve, POLL));
  }
  player.live = false;
  player.picker.offer(0);
  showNotice(run.frames.at(-1)?.phase === FINISHED ? "The run is over." : "The connection to the run has ended.");
}

const packedRun = byId("data").textContent;
(packedRun ? showReport(packedRun) : showLive()).catch((error) => {
  showNotice(`The run cannot be shown: ${error.message}`);
  throw error;
});
