// Commands from the live view: a button, and then a click on the road, send the selected vehicle there.

class GoalPicker {
  #vehicle = 0;
  #armed = false;
  #sentAt = new Map(); // by vehicle, until the fleet has answered

  constructor(run) {
    this.run = run;
    byId("send").onclick = () => this.#arm(!this.#armed);
    byId("stop").onclick = () => this.#give({ do: "cancel" });
    byId("carry-on").onclick = () => this.#give({ do: "carry_on" });
  }

  offer(vehicle) {
    this.#vehicle = vehicle;
    byId("commands").hidden = !vehicle;
    this.#arm(false);
  }

  /** Returns whether the click was meant for it. */
  pick([x, y]) {
    if (!this.#armed) return false;
    const [x0, y0] = this.run.scene.origin;
    this.#arm(false);
    this.#give({ do: "goal", place: [x0 + x / 1000, y0 + y / 1000] });
    return true;
  }

  /** Shows why a command from this page was refused. */
  update() {
    for (const [vehicle, since] of this.#sentAt) {
      const answer = this.run.events.findLast((event) => (
        event.vehicle === vehicle && event.time > since && ["command", "command_refused"].includes(event.kind)
      ));
      if (answer) this.#sentAt.delete(vehicle);
      if (answer?.fault) showNotice(`Refused: ${answer.text}`);
    }
  }

  #arm(armed) {
    this.#armed = armed;
    byId("send").textContent = armed ? "Click the road…" : "Send to…";
    byId("map").classList.toggle("picking", armed);
  }

  async #give(fields) {
    const [headers, vehicle] = [{ "X-Token": byId("data").dataset.token }, this.#vehicle];
    showNotice("");
    this.#sentAt.set(vehicle, this.run.end);
    const body = JSON.stringify({ ...fields, vehicle });
    const response = await fetch("command", { method: "POST", headers, body }).catch(() => null);
    if (!response?.ok) showNotice("The command did not reach the fleet.");
  }
}
