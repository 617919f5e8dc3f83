// Charts over time. Each is drawn once; only its cursor moves with the replay.

const MARGIN = { left: 42, right: 10, top: 8, bottom: 20 };

class Chart {
  #plot = document.createElement("canvas");
  #stale = true;

  /**
   * `value(frame)` is the line, `range(frame)` a band around it, and `limit` a labelled bound.
   * Where several frames share a pixel, the band covers all their values, so no peak is lost.
   */
  constructor(canvas, run, onSeek, { value, range, limit, digits }) {
    Object.assign(this, { canvas, run, value, range, limit, digits });
    this.readout = canvas.parentElement.querySelector("output");
    canvas.onpointerdown = canvas.onpointermove = (event) => {
      if (event.buttons === 1) onSeek(run.start + ((event.offsetX - MARGIN.left) / this.#width) * this.#span);
    };
  }

  get #width() { return this.canvas.clientWidth - MARGIN.left - MARGIN.right; }
  get #span() { return this.run.end - this.run.start || 1; }
  #x(time) { return MARGIN.left + ((time - this.run.start) / this.#span) * this.#width; }

  refresh() { this.#stale = true; }

  draw(time, frame) {
    if (this.#stale) this.#drawPlot();
    const { clientWidth, clientHeight } = this.canvas;
    const pen = freshPen(this.canvas);
    pen.drawImage(this.#plot, 0, 0, clientWidth, clientHeight);
    pen.fillStyle = this.theme.ink;
    pen.fillRect(this.#x(time) - 0.5, MARGIN.top, 1, clientHeight - MARGIN.top - MARGIN.bottom);
    this.readout.textContent = this.value(frame)?.toFixed(this.digits) ?? "–";
  }

  #columns() {
    const columns = new Map();
    for (const frame of this.run.frames) {
      const value = this.value(frame);
      if (value === null) continue;
      const [low, high] = this.range?.(frame) ?? [value, value];
      const x = Math.round(this.#x(frame.time));
      const column = columns.get(x) ?? { x, low, high, sum: 0, count: 0 };
      columns.set(x, {
        x,
        low: Math.min(column.low, low),
        high: Math.max(column.high, high),
        sum: column.sum + value,
        count: column.count + 1,
      });
    }
    return [...columns.values()];
  }

  #drawPlot() {
    const theme = (this.theme = themeColours());
    const pen = freshPen(this.#plot, this.canvas);
    const columns = this.#columns();
    const floor = this.canvas.clientHeight - MARGIN.bottom;
    const least = Math.min(0, ...columns.map(({ low }) => low));
    const most = 1.15 * Math.max(this.limit?.value ?? 0, ...columns.map(({ high }) => high)) || 1;
    const y = (value) => floor - ((value - least) / (most - least)) * (floor - MARGIN.top);

    Object.assign(pen, { font: "11px system-ui", textAlign: "right" });
    for (const tick of ticks(least, most, 4, this.digits ? 0 : 1)) {
      pen.fillStyle = theme.border;
      pen.fillRect(MARGIN.left, Math.round(y(tick)), this.#width, 1);
      pen.fillStyle = theme.muted;
      pen.fillText(tick, MARGIN.left - 6, y(tick) + 4);
    }
    for (const tick of ticks(this.run.start, this.run.end, this.#width / 70, 0.1)) {
      pen.textAlign = this.#x(tick) > this.#width + MARGIN.left - 10 ? "right" : "center";
      pen.fillText(`${tick} s`, this.#x(tick), floor + 15);
    }
    const band = [...columns.map((c) => [c.x, y(c.high)]), ...columns.map((c) => [c.x, y(c.low)]).reverse()];
    Object.assign(pen, { fillStyle: theme.accent, strokeStyle: theme.accent, globalAlpha: 0.22 });
    pen.fill(pathOf([band], true));
    Object.assign(pen, { globalAlpha: 1, lineWidth: 1.5 });
    pen.stroke(pathOf([columns.map((c) => [c.x, y(c.sum / c.count)])]));
    if (this.limit) {
      const height = y(this.limit.value);
      Object.assign(pen, { fillStyle: theme.alarm, strokeStyle: theme.alarm, lineWidth: 1, textAlign: "right" });
      pen.setLineDash([4, 4]);
      pen.stroke(pathOf([[[MARGIN.left, height], [MARGIN.left + this.#width, height]]]));
      pen.setLineDash([]);
      pen.fillText(this.limit.label, MARGIN.left + this.#width, height - 5);
    }
    this.#stale = false;
  }
}

/** At most about `count` round numbers, at least `finest` apart. */
function ticks(least, most, count, finest) {
  const rough = Math.max((most - least) / Math.max(count, 1), finest, 1e-6);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  const first = Math.ceil(least / step);
  const length = Math.floor(most / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, k) => Number(((first + k) * step).toPrecision(10)));
}

function makeCharts(run, onSeek) {
  const { settings, stepTime } = run.scene;
  const speeds = (frame) => frame.cars.map((car) => car[4] / 1000);
  const mean = (values) => (values.length ? values.reduce((a, b) => a + b) / values.length : null);
  const charts = {
    "speed-chart": {
      value: (frame) => mean(speeds(frame)),
      range: (frame) => [Math.min(...speeds(frame)), Math.max(...speeds(frame))],
      digits: 2,
    },
    "levels-chart": {
      value: ({ levels }) => (levels.length ? Math.max(...levels.map((pair) => pair[1])) : null),
      limit: settings.levels > 0 ? { value: settings.levels, label: "limit" } : null,
      digits: 0,
    },
    "time-chart": { value: ({ ms }) => ms, limit: { value: 1000 * stepTime, label: "deadline" }, digits: 1 },
    "distance-chart": { value: ({ distance }) => distance, digits: 3 },
    "cost-chart": { value: ({ cost }) => cost, digits: 2 },
  };
  return Object.entries(charts).map(([id, options]) => new Chart(byId(id), run, onSeek, options));
}
