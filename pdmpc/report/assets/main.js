// Loads the run, from the page itself or from the live server, and plays it.

const POLL = 200; // ms
const LIVE_DELAY = 0.5; // s by which the picture trails the newest frame, so that it never stalls
const LIVE_MEMORY = 200_000; // vehicle-steps

class Player {
  time = 0;
  selected = 0;
  following = false; // the newest frames of a live run
  #playing = false;
  #clock = null; // of the last animation frame while playing
  #requested = false;
  #shown = [];

  constructor(run, live) {
    Object.assign(this, { run, live });
    this.map = new MapView(byId("map"), run, () => this.#request(), (id, place) => this.picker?.pick(place) || this.select(id));
    this.picker = live ? new GoalPicker(run) : null;
    this.charts = makeCharts(run, (time) => this.#goTo(time));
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
    const delay = LIVE_DELAY + this.run.scene.stepTime;
    const behind = this.following && this.run.end - this.time > 2 * delay;
    this.seek(behind ? this.run.end - delay : this.time);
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
    this.#showControls();
    this.#request();
  }

  /** Goes to the present of a live run, or freezes the picture. Neither affects the fleet. */
  follow(following) {
    this.following = following;
    if (following) this.seek(this.run.end - LIVE_DELAY);
    this.play(following);
  }

  /** No more frames will come, so the run is a recording from now on. */
  endLive() {
    this.live = this.following = false;
    this.picker.offer(0);
    this.#showControls();
  }

  #showControls() {
    const [play, hold] = this.live ? ["Replay", "Hold replay"] : ["Play", "Pause"];
    Object.assign(byId("play"), { textContent: this.#playing ? hold : play, hidden: this.following });
    Object.assign(byId("follow"), { textContent: this.following ? "Freeze picture" : "Back to live", hidden: !this.live });
    byId("rate").hidden = this.following;
  }

  #goTo(time) {
    if (this.following) this.follow(false);
    this.seek(time);
  }

  #jump({ time, vehicle }) {
    this.follow(false);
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
      this.seek(this.time + ((now - (this.#clock ?? now)) / 1000) * (this.following ? 1 : byId("rate").value));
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
    byId("follow").onclick = () => this.follow(!this.following);
    byId("time").oninput = ({ target }) => this.#goTo(Number(target.value));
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
      if (steps) this.#goTo(this.time + steps * this.run.scene.stepTime);
      else if (key === "Escape") this.select(0);
      else if (key === " " && !target.matches("button, summary, [type=checkbox]")) byId(this.live ? "follow" : "play").click();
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
  const age = new PictureAge(player);
  player.follow(true);
  showNotice("Waiting for the fleet to start…");
  while (run.frames.at(-1)?.phase !== FINISHED) {
    const lines = await ask(`frames/${run.frames.at(-1)?.step ?? -1}`).catch(() => null);
    if (!lines) break;
    age.set(lines.pop());
    if (lines.length > 1) {
      if (!run.frames.length) showNotice("");
      run.extend(lines);
      run.forgetAllBut(Math.ceil(LIVE_MEMORY / run.scene.fleet.length));
      player.update();
    }
    await new Promise((resolve) => setTimeout(resolve, POLL));
  }
  const over = run.frames.at(-1)?.phase === FINISHED;
  player.endLive();
  if (over) age.end();
  showNotice(over ? "The run is over." : "The connection to the run has ended. If the run goes on, reload this page.");
}

const packedRun = byId("data").textContent;
(packedRun ? showReport(packedRun) : showLive()).catch((error) => {
  showNotice(`The run cannot be shown: ${error.message}`);
  throw error;
});
