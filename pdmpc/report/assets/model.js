// The run as page.py encodes it, and what follows from it. Places are in mm, angles in mrad.

const PHASES = ["driving", "paused", "emergency stop", "finished"];
const STATUSES = ["driving", "gets no plans", "adrift", "parked"];
const [ADRIFT, FINISHED] = [2, 3];

const byId = (id) => document.getElementById(id);
const parseLines = (text) => text.split("\n").map((line) => JSON.parse(line));
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

class Run {
  frames = [];
  events = [];
  summary = null;
  #levels = new WeakMap();

  constructor(scene) {
    this.scene = scene;
    this.fleet = new Set(scene.fleet); // others may join
    for (const type of scene.types) {
      type.ends = new Map(type.maneuvers.map(([from, to, ...end]) => [`${from} ${to}`, end]));
    }
  }

  type(vehicle) { return this.scene.types[this.scene.typeNumbers[vehicle] ?? 0]; }

  get start() { return this.frames[0]?.time ?? 0; }
  get end() { return this.frames.at(-1)?.time ?? 0; }

  /** Takes frames followed by the summary so far. */
  extend(lines) {
    this.summary = lines.pop();
    for (const frame of lines) {
      this.frames.push(frame);
      for (const [vehicle] of frame.cars) this.fleet.add(vehicle);
      for (const [time, kind, vehicle, text, fault] of frame.events) {
        this.events.push({ time, kind, vehicle, text, fault });
      }
    }
  }

  /** Keeps the memory of a long live view flat. */
  forgetAllBut(count) {
    this.frames.splice(0, this.frames.length - count);
    if (this.events[0]?.time < this.start - this.scene.stepTime) {
      this.events = this.events.filter((event) => event.time >= this.start);
    }
  }

  /** The index of the last frame that is not after the time. */
  indexAt(time) {
    let [low, high] = [0, this.frames.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.frames[middle].time <= time + 1e-6) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** The frame in force, and the bodies on their way to the next. */
  at(time) {
    const index = this.indexAt(time);
    const frame = this.frames[index];
    const next = this.frames[index + 1]?.step === frame.step + 1 ? this.frames[index + 1] : frame;
    const share = next === frame ? 0 : clamp((time - frame.time) / (next.time - frame.time), 0, 1);
    return {
      frame,
      share,
      cars: between(frame.cars, next.cars, share, (id) => this.type(id).body),
      traffic: between(frame.traffic, next.traffic, share),
    };
  }

  plans(frame) {
    return frame.plans.map(([vehicle, status, x, y, yaw, route, reverse, trims]) => (
      { vehicle, status, x, y, yaw: yaw / 1000, route, reverse, trims }
    ));
  }

  /** The plan's start, and its place after each step. */
  path({ vehicle, x, y, yaw, trims }) {
    const [points, { ends }] = [[[x, y]], this.type(vehicle)];
    for (let k = 1; k < trims.length; k++) {
      const [dx, dy, turn] = ends.get(`${trims[k - 1]} ${trims[k]}`) ?? [0, 0, 0];
      x += 1000 * (Math.cos(yaw) * dx - Math.sin(yaw) * dy);
      y += 1000 * (Math.sin(yaw) * dx + Math.cos(yaw) * dy);
      yaw += turn;
      points.push([x, y]);
    }
    return points;
  }

  level(frame, vehicle) {
    if (!this.#levels.has(frame)) this.#levels.set(frame, new Map(frame.levels));
    return this.#levels.get(frame).get(vehicle) ?? 0;
  }

  colour(frame, vehicle) {
    const { levels, unplanned } = this.scene.colours;
    const level = this.level(frame, vehicle);
    return level ? levels[(level - 1) % levels.length] : unplanned;
  }

  /** Whom a vehicle minded in a frame's round. Vehicle 0 is an obstacle. */
  relations(frame, vehicle) {
    const above = (sequential) => frame.edges
      .filter((edge) => edge[1] === vehicle && edge[2] === sequential).map((edge) => edge[0]);
    const partners = (pairs) => pairs.filter((pair) => pair[0] === vehicle).map((pair) => pair[1]);
    return {
      sequential: above(1),
      parallel: above(0),
      below: partners(frame.edges),
      yields: partners(frame.yields),
      blockers: partners(frame.blockers),
    };
  }
}

/** Bodies by id, part of the way along an arc from one frame to the next. */
function between(rows, nextRows, share, bodyOf) {
  const next = new Map(nextRows.map((row) => [row[0], row]));
  return new Map(rows.map((row) => {
    const [id, x, y, yaw, speed, length = bodyOf(id)[0], width = bodyOf(id)[1]] = row;
    const [, x1, y1, yaw1, speed1] = next.get(id) ?? row;
    const change = (yaw1 - yaw) / 1000;
    const turn = Math.atan2(Math.sin(change), Math.cos(change));
    const bulge = (turn * share * (1 - share)) / 2;
    return [id, {
      x: x + share * (x1 - x) + bulge * (y1 - y),
      y: y + share * (y1 - y) - bulge * (x1 - x),
      yaw: yaw / 1000 + share * turn,
      speed: (speed + share * (speed1 - speed)) / 1000,
      length,
      width,
    }];
  }));
}

/** Sizes a canvas to its place on the screen, and returns a pen that draws in CSS pixels. */
function freshPen(canvas, { clientWidth, clientHeight } = canvas) {
  const [width, height] = [clientWidth, clientHeight].map((n) => Math.round(n * devicePixelRatio) || 1);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, clientWidth, clientHeight);
  pen.lineJoin = pen.lineCap = "round";
  return pen;
}

function themeColours() {
  const style = getComputedStyle(document.documentElement);
  const names = ["card", "border", "ink", "muted", "road", "line", "kerb", "accent", "alarm"];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

function pathOf(lines, closed) {
  const path = new Path2D();
  for (const points of lines) {
    points.forEach(([x, y], k) => (k ? path.lineTo(x, y) : path.moveTo(x, y)));
    if (closed && points.length) path.lineTo(...points[0]);
  }
  return path;
}
