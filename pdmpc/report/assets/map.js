// The road with the vehicles on it. Drag to move, pinch or Ctrl and wheel to zoom, click to select.

const COLLISION_SHOWN = 1; // s
const FEW = 20; // vehicles, whose ids stand beside them where they are too small to carry them

class MapView {
  #backdrop = document.createElement("canvas"); // the road, drawn again only when the view moves
  #stale = true;
  #corridors = new Map();
  #cars = new Map();
  #zoom = 1;
  #centre = [0, 0];

  constructor(canvas, run, onChange, onSelect) {
    Object.assign(this, { canvas, run, onChange, onSelect });
    this.surface = pathOf(run.scene.surface, true);
    this.lines = pathOf(run.scene.lines, false);
    this.#listen();
  }

  /** CSS pixels per mm. */
  get scale() {
    const { size, types: [{ body }] } = this.run.scene;
    const { clientWidth, clientHeight } = this.canvas;
    return (this.#zoom / 2) * Math.min(clientWidth / (size[0] + body[0]), clientHeight / (size[1] + body[0]));
  }

  refresh() {
    this.#stale = true;
    this.onChange();
  }

  fit() {
    [this.#zoom, this.#centre] = [1, [0, 0]];
    this.refresh();
  }

  zoomBy(factor, fixed = this.#centre) {
    const zoom = clamp(this.#zoom * factor, 0.5, 500);
    this.#centre = this.#centre.map((c, k) => fixed[k] + ((c - fixed[k]) * this.#zoom) / zoom);
    this.#zoom = zoom;
    this.refresh();
  }

  /** Moves the view to a vehicle if that is out of sight. */
  reveal(car) {
    const halves = [this.canvas.clientWidth, this.canvas.clientHeight].map((n) => n / 2 / this.scale);
    if (car && [car.x, car.y].some((value, k) => Math.abs(value - this.#centre[k]) > halves[k])) {
      this.#centre = [car.x, car.y];
      this.refresh();
    }
  }

  draw(time, { frame, share, cars, traffic }, selected, layers) {
    const { run, canvas } = this;
    this.pixel = 1 / this.scale;
    if (this.#stale) this.#drawRoad();
    const pen = freshPen(canvas);
    pen.drawImage(this.#backdrop, 0, 0, canvas.clientWidth, canvas.clientHeight);
    this.#enterMap(pen);
    this.#cars = cars;

    Object.assign(pen, { fillStyle: run.scene.colours.alarm, globalAlpha: 0.25 });
    for (const outline of frame.closed) pen.fill(pathOf([outline], true));
    for (const [vehicle, x, y] of frame.goals) {
      pen.globalAlpha = !selected || vehicle === selected ? 1 : 0.3;
      this.#drawGoal(pen, x, y, vehicle);
    }
    pen.globalAlpha = 1;

    const plans = run.plans(frame).filter((plan) => cars.has(plan.vehicle));
    const own = plans.find((plan) => plan.vehicle === selected);
    const minded = new Set(own ? [selected, ...Object.values(run.relations(frame, selected)).flat()] : []);
    const emphasis = (vehicle) => (!own || minded.has(vehicle) ? 1 : 0.3);
    if (own?.status < ADRIFT) this.#drawReach(pen, own, run.colour(frame, selected));
    for (const [above, below, sequential] of frame.edges) {
      const wanted = sequential ? layers.sequential : layers.parallel;
      if (wanted && cars.has(above) && cars.has(below) && (!own || [above, below].includes(selected))) {
        this.#drawEdge(pen, cars.get(above), cars.get(below), sequential);
      }
    }
    for (const plan of layers.plans ? plans.filter(({ status }) => status < ADRIFT) : []) {
      const { x, y } = cars.get(plan.vehicle);
      pen.globalAlpha = 0.85 * emphasis(plan.vehicle);
      this.#drawPlan(pen, [[x, y], ...run.path(plan).slice(share ? 1 : 0)], run.colour(frame, plan.vehicle));
    }
    pen.globalAlpha = 1;
    for (const [id, body] of traffic) this.#drawBody(pen, body, run.scene.colours.traffic, id > 0 ? id : "");
    for (const [id, car] of cars) {
      pen.globalAlpha = emphasis(id);
      this.#drawBody(pen, car, run.colour(frame, id), id, id === selected);
    }
    pen.globalAlpha = 1;
    for (const id of this.#troubled(time, frame, plans)) if (cars.has(id)) this.#drawAlarm(pen, cars.get(id));
  }

  #troubled(time, frame, plans) {
    const { run } = this;
    const touches = run.frames.slice(run.indexAt(time - COLLISION_SHOWN), run.indexAt(time) + 2)
      .flatMap(({ events }) => events)
      .filter(([at, kind]) => at <= time + 1e-6 && ["collision", "contact"].includes(kind));
    const adrift = plans.filter(({ status }) => status === ADRIFT);
    return [...frame.deadlocked, ...adrift.map(({ vehicle }) => vehicle), ...touches.map((event) => event[2])];
  }

  #enterMap(pen) {
    pen.translate(this.canvas.clientWidth / 2, this.canvas.clientHeight / 2);
    pen.scale(1 / this.pixel, -1 / this.pixel);
    pen.translate(-this.#centre[0], -this.#centre[1]);
  }

  #drawRoad() {
    const theme = (this.theme = themeColours());
    const pen = freshPen(this.#backdrop, this.canvas);
    this.#enterMap(pen);
    Object.assign(pen, { fillStyle: theme.road, strokeStyle: theme.line, lineWidth: this.pixel });
    pen.fill(this.surface);
    pen.stroke(this.lines);
    Object.assign(pen, { fillStyle: theme.ink, strokeStyle: theme.kerb });
    pen.stroke(this.surface);
    for (const outline of this.run.scene.obstacles) pen.fill(pathOf([outline], true));
    this.#stale = false;
  }

  #drawReach(pen, { vehicle, x, y, yaw, route, reverse, trims }, colour) {
    const { name, reachable, cells } = this.run.type(vehicle);
    const key = `${route} ${name}`;
    if (!this.#corridors.has(key)) {
      const outlines = (this.run.scene.routes[route] ?? []).flatMap((lanelet) => cells[lanelet] ?? []);
      this.#corridors.set(key, outlines.length ? pathOf(outlines, true) : null);
    }
    pen.save();
    if (this.#corridors.get(key)) pen.clip(this.#corridors.get(key));
    pen.translate(x, y);
    pen.rotate(yaw);
    pen.fillStyle = pen.strokeStyle = colour;
    pen.lineWidth = this.pixel;
    const own = reachable[trims[0]]; // or the number of a trim that has the same sets
    for (const outline of (Array.isArray(own) ? own : reachable[own])[reverse]) {
      const path = pathOf([outline.map(([u, v]) => [1000 * u, 1000 * v])], true);
      pen.globalAlpha = 0.08;
      pen.fill(path);
      pen.globalAlpha = 0.5;
      pen.stroke(path);
    }
    pen.restore();
  }

  #drawEdge(pen, from, to, sequential) {
    const size = Math.min(7 * this.pixel, to.width * 0.6);
    const length = Math.hypot(to.x - from.x, to.y - from.y);
    const tip = Math.max(length - 0.6 * to.length, length / 2);
    pen.save();
    pen.translate(from.x, from.y);
    pen.rotate(Math.atan2(to.y - from.y, to.x - from.x));
    pen.fillStyle = pen.strokeStyle = sequential ? this.theme.ink : this.theme.muted;
    pen.globalAlpha = 0.75;
    pen.lineWidth = size / 6;
    pen.setLineDash(sequential ? [] : [0.6 * size, 0.6 * size]);
    pen.stroke(pathOf([[[0, 0], [tip - size, 0]]]));
    pen.fill(pathOf([[[tip, 0], [tip - size, 0.4 * size], [tip - size, -0.4 * size]]]));
    pen.restore();
  }

  #drawPlan(pen, points, colour) {
    pen.fillStyle = pen.strokeStyle = colour;
    pen.lineWidth = clamp(this.run.scene.types[0].body[1] / 6, this.pixel, 4 * this.pixel);
    pen.stroke(pathOf([points]));
    pen.beginPath();
    pen.arc(...points.at(-1), 1.3 * pen.lineWidth, 0, 2 * Math.PI);
    pen.fill();
  }

  #drawBody(pen, { x, y, yaw, length, width }, colour, label, outlined) {
    pen.save();
    pen.translate(x, y);
    pen.rotate(yaw);
    pen.fillStyle = colour;
    pen.fillRect(-length / 2, -width / 2, length, width);
    pen.fillStyle = "#ffffff99";
    pen.fillRect(0.33 * length, -0.36 * width, 0.07 * length, 0.72 * width); // marks the front
    if (outlined) {
      Object.assign(pen, { strokeStyle: this.theme.ink, lineWidth: 2 * this.pixel });
      pen.strokeRect(-length / 2, -width / 2, length, width);
    }
    const letters = Math.min((0.72 * width) / this.pixel, 18);
    pen.rotate(-yaw);
    pen.scale(this.pixel, -this.pixel);
    pen.textAlign = "center";
    if (letters >= 7) {
      Object.assign(pen, { fillStyle: "#fff", font: `700 ${letters}px system-ui` });
      pen.fillText(label, 0, 0.36 * letters, width / this.pixel);
    } else if (outlined || this.#cars.size <= FEW) {
      Object.assign(pen, { fillStyle: this.theme.ink, font: "600 10px system-ui" });
      pen.fillText(label, 0, -length / this.pixel / 2 - 2);
    }
    pen.restore();
  }

  #drawGoal(pen, x, y, vehicle) {
    pen.save();
    pen.translate(x, y);
    pen.scale(this.pixel, -this.pixel);
    Object.assign(pen, { strokeStyle: this.theme.ink, fillStyle: this.theme.ink, lineWidth: 1.5, font: "600 10px system-ui" });
    pen.stroke(pathOf([[[-4, -4], [4, 4]], [[-4, 4], [4, -4]]]));
    pen.fillText(vehicle, 6, -4);
    pen.restore();
  }

  #drawAlarm(pen, { x, y, length }) {
    Object.assign(pen, { strokeStyle: this.run.scene.colours.alarm, lineWidth: 2.5 * this.pixel });
    pen.beginPath();
    pen.arc(x, y, Math.max(0.85 * length, 8 * this.pixel), 0, 2 * Math.PI);
    pen.stroke();
  }

  #place({ offsetX, offsetY }) {
    const { clientWidth, clientHeight } = this.canvas;
    return [
      this.#centre[0] + (offsetX - clientWidth / 2) / this.scale,
      this.#centre[1] - (offsetY - clientHeight / 2) / this.scale,
    ];
  }

  #nearest([x, y]) {
    let [best, least] = [0, Math.max(0.7 * this.run.scene.types[0].body[0], 12 / this.scale)];
    for (const [id, car] of this.#cars) {
      const distance = Math.hypot(car.x - x, car.y - y);
      if (distance < least) [best, least] = [id, distance];
    }
    return best;
  }

  #listen() {
    const { canvas } = this;
    let grip = null;
    canvas.onpointerdown = (event) => {
      grip = { place: this.#place(event), x: event.offsetX, y: event.offsetY, dragged: false };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      const place = this.#place(event);
      canvas.style.cursor = this.#nearest(place) ? "pointer" : "";
      if (grip && (grip.dragged ||= Math.hypot(event.offsetX - grip.x, event.offsetY - grip.y) > 4)) {
        this.#centre = this.#centre.map((c, k) => c + grip.place[k] - place[k]);
        this.refresh();
      }
    };
    canvas.onpointerup = () => {
      if (grip && !grip.dragged) this.onSelect(this.#nearest(grip.place), grip.place);
      grip = null;
    };
    canvas.onpointercancel = () => { grip = null; };
    canvas.ondblclick = (event) => this.zoomBy(2, this.#place(event));
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the plain wheel scrolls the page
      event.preventDefault();
      this.zoomBy(Math.exp(clamp(-event.deltaY / 100, -0.3, 0.3)), this.#place(event));
    }, { passive: false });
  }
}
