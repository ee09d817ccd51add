// On a canvas, since a shop may have more bars than a page can hold as elements.
class Gantt {
  constructor() {
    this.canvas = byId("bars");
    const count = data.machines.length;
    // Browsers refuse a canvas that is much taller than 16,000 pixels.
    this.row = Math.min(Math.max(14, Math.min(36, Math.floor(560 / count))), 8000 / count);
    this.canvas.style.height = `${this.row * count}px`;
    this.followed = null;
    const words = data.jobs.map((name) => name.split(" ")[0]);
    this.words = new Set(words).size === words.length ? words : data.jobs;
    this.listen();
  }

  show(schedule) {
    this.schedule = schedule;
    this.critical = new Set(schedule.critical);
    this.queues = data.machines.map(() => []);
    schedule.machine.forEach((machine, operation) => this.queues[machine].push(operation));
    this.makespan = most(schedule.end);
    this.whole = 1.01 * this.makespan || 1;
    this.view(0, this.whole);
  }

  view(from, span) {
    this.span = Math.min(span, this.whole);
    this.from = Math.max(0, Math.min(from, this.whole - this.span));
    this.draw();
  }

  // `anchor` is the share of the width that stays where it is.
  zoom(factor, anchor = 0.5) {
    const span = Math.min(Math.max(this.span / factor, 4), this.whole);
    this.view(this.from + anchor * (this.span - span), span);
  }

  follow(job) {
    this.followed = job === this.followed ? null : job;
    for (const [at, button] of [...byId("legend").children].entries()) {
      button.setAttribute("aria-pressed", at === this.followed);
    }
    this.draw();
  }

  x(ticks) {
    return ((ticks - this.from) / this.span) * this.width;
  }

  pen(canvas) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const scale = Math.min(devicePixelRatio, 2);
    [canvas.width, canvas.height] = [width * scale, height * scale];
    const pen = canvas.getContext("2d");
    pen.scale(scale, scale);
    pen.font = `${Math.min(12, this.row - 4)}px system-ui, sans-serif`;
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    return pen;
  }

  draw() {
    this.width = this.canvas.clientWidth;
    const pen = this.pen(this.canvas);
    this.drawAxis(pen);
    this.drawDowntime(pen);
    const { start, end, setup } = this.schedule;
    const begin = (one) => start[one] - (setup?.[one] ?? 0);
    const isVisible = (one) => end[one] >= this.from && begin(one) <= this.from + this.span;
    const visible = [...start.keys()].filter(isVisible);
    for (const operation of visible) this.drawBar(pen, operation);
    pen.globalAlpha = 1;
    if (byId("mark-critical").checked) this.drawPath(pen);
    pen.fillStyle = "#2563b0";
    if (data.now !== null) pen.fillRect(this.x(data.now) - 1, 0, 2, this.canvas.clientHeight);
  }

  drawDowntime(pen) {
    const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
    const stripe = tile.getContext("2d");
    stripe.strokeStyle = "#667085";
    stripe.stroke(new Path2D("M0 6L6 0"));
    pen.fillStyle = pen.createPattern(tile, "repeat");
    for (const [machine, from, to] of data.downtime ?? []) {
      const [left, right] = [Math.max(this.x(from), 0), Math.min(this.x(to), this.width)];
      if (left < right) pen.fillRect(left, machine * this.row, right - left, this.row);
    }
  }

  // The setup before a bar, and a rule along the top of whatever of it lies past the due date.
  drawConstraints(pen, operation) {
    const [left, top, width, height] = this.box(operation);
    const { start, setup } = this.schedule;
    if (setup?.[operation]) {
      const [from, to] = [this.x(start[operation] - setup[operation]), this.x(start[operation])];
      pen.fillStyle = "#667085";
      pen.fillRect(from, top + height / 3, to - from, height / 3);
    }
    const since = Math.max(left, this.x(data.due_dates?.[jobOf[operation]] ?? Infinity));
    pen.fillStyle = "#b54708";
    if (since < left + width) pen.fillRect(since, top, left + width - since, Math.min(3.5, this.row / 5));
  }

  drawAxis(pen) {
    const axis = this.pen(byId("axis"));
    const height = this.canvas.clientHeight;
    axis.font = "12px system-ui, sans-serif";
    axis.fillStyle = "#667085";
    pen.fillStyle = "#e4e7ec";
    for (const ticks of roundValues(this.from, this.from + this.span, this.width / 90, 1)) {
      const half = axis.measureText(time(ticks)).width / 2;
      axis.fillText(time(ticks), Math.max(half, Math.min(this.x(ticks), this.width - half)), 13);
      pen.fillRect(Math.round(this.x(ticks)), 0, 1, height);
    }
    pen.fillStyle = "#1c2330";
    for (let y = 0; y < height; y += 7) pen.fillRect(Math.round(this.x(this.makespan)), y, 1, 4);
  }

  // Cut to the view, so that a label stays in sight.
  box(operation) {
    const { start, end, machine } = this.schedule;
    const left = Math.max(this.x(start[operation]), -4);
    const right = Math.min(this.x(end[operation]), this.width + 4);
    return [left, (machine[operation] + 0.1) * this.row, right - left, 0.8 * this.row];
  }

  drawBar(pen, operation) {
    const [left, top, width, height] = this.box(operation);
    const job = jobOf[operation];
    pen.globalAlpha = this.followed === null || this.followed === job ? 1 : 0.16;
    pen.fillStyle = width ? data.colors[job] : "#1c2330";
    if (width >= 0) pen.fillRect(left, top, width > 4 ? width - 0.8 : Math.max(width, 1), height);
    this.drawConstraints(pen, operation);
    if (width < 9 || height < 9) return;
    const fits = (name) => pen.measureText(name).width + 3 <= width;
    pen.fillStyle = "#1c2330";
    const label = [data.jobs[job], this.words[job]].find(fits) ?? "";
    pen.fillText(label, left + width / 2, top + height / 2 + 0.5);
  }

  // A rule along each critical bar's foot hides little colour, however narrow the bars are.
  drawPath(pen) {
    pen.strokeStyle = pen.fillStyle = "#b42318";
    pen.lineWidth = 0.6;
    pen.beginPath();
    for (const operation of this.schedule.critical) {
      const [left, top, width, height] = this.box(operation);
      if (width >= 0) pen.fillRect(left, top + height, width, -Math.min(3.5, this.row / 5));
      pen.lineTo(this.x(this.schedule.start[operation]), top + height);
      pen.lineTo(this.x(this.schedule.end[operation]), top + height);
    }
    pen.stroke();
  }

  // The bar under the pointer; or the nearest within a few pixels, so that thin ones can be hit.
  at(event) {
    const { start, end } = this.schedule;
    const queue = this.queues[Math.floor(event.offsetY / this.row)] ?? [];
    let [found, nearest] = [null, 3];
    for (const operation of queue) {
      const [left, right] = [this.x(start[operation]), this.x(end[operation])];
      const outside = Math.max(left - event.offsetX, event.offsetX - right, 0);
      const distance = left === right && outside < 2 ? -1 : outside;
      if (distance < nearest) [found, nearest] = [operation, distance];
    }
    return found;
  }

  describe(operation) {
    const { start, end, machine, setup } = this.schedule;
    const [from, to] = [start[operation], end[operation]];
    const [released, due] = [data.release_dates, data.due_dates].map((dates) => dates?.[jobOf[operation]]);
    const late = end[jobOf.lastIndexOf(jobOf[operation])] - due;
    return [
      `Job ${data.jobs[jobOf[operation]]}, step ${data.steps[operation]}`,
      `Machine ${data.machines[machine[operation]]}`,
      `From ${time(from)} to ${time(to)}, takes ${time(to - from)}`,
      ...(setup?.[operation] ? [`After a setup of ${time(setup[operation])}`] : []),
      ...(released ? [`The job is released at ${time(released)}`] : []),
      ...(due == null ? [] : [`The job is due at ${time(due)}${late > 0 ? `, and ends ${time(late)} late` : ""}`]),
      ...(this.critical.has(operation) ? ["On the critical path"] : []),
    ];
  }

  listen() {
    const on = (name, handle) => this.canvas.addEventListener(name, handle, { passive: false });
    let drag = null;
    on("pointerdown", (event) => {
      drag = { x: event.clientX, from: this.from, moved: false };
      this.canvas.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) => {
      if (drag && (drag.moved ||= Math.abs(event.clientX - drag.x) > 3)) {
        hideTip();
        this.view(drag.from - ((event.clientX - drag.x) / this.width) * this.span, this.span);
      } else if (this.at(event) === null) hideTip();
      else showTip(event, this.describe(this.at(event)));
    });
    on("pointerup", (event) => {
      if (drag && !drag.moved) this.follow(jobOf[this.at(event)] ?? null);
      drag = null;
    });
    on("pointercancel", () => (drag = null));
    on("pointerleave", hideTip);
    on("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const turn = Math.max(-50, Math.min(event.deltaY, 50));
      this.zoom(Math.exp(-turn / 100), event.offsetX / this.width);
    });
    on("keydown", ({ key }) => {
      const shift = { ArrowLeft: -0.2, ArrowRight: 0.2 }[key];
      if (shift) this.view(this.from + shift * this.span, this.span);
      if (key === "+" || key === "-") this.zoom(key === "+" ? 2 : 0.5);
    });
    byId("zoom-in").addEventListener("click", () => this.zoom(2));
    byId("zoom-out").addEventListener("click", () => this.zoom(0.5));
    byId("zoom-all").addEventListener("click", () => this.view(0, this.whole));
    byId("mark-critical").addEventListener("change", () => this.draw());
  }
}
