const gantt = new Gantt();
const isFront = data.objectives.length > 1;
const MOST_LISTED = 2000;
let chosen = 0;

function showMachines({ start, end, work }) {
  const [names, loads] = [byId("machines"), byId("loads")];
  names.replaceChildren();
  loads.replaceChildren();
  const every = Math.ceil(12 / gantt.row);
  names.parentElement.style.setProperty("--row", `${every * gantt.row}px`);
  for (let machine = 0; machine < data.machines.length; machine += every) {
    const busy = gantt.queues[machine].reduce((sum, one) => sum + (work?.[one] ?? end[one] - start[one]), 0);
    const available = workedParts(machine, 0, gantt.makespan).reduce((sum, [from, to]) => sum + to - from, 0);
    const share = data.unlimited?.includes(machine) ? "" : `${Math.round((100 * busy) / available) || 0}%`;
    const name = data.machines[machine];
    add(names, "div", name, { title: name, dir: "auto" });
    const title = `${name} works ${time(busy)} of ${amount(available)}`;
    add(loads, "div", share, { title, style: `--load: ${share}` });
  }
}

function showCriticalPath({ start, end, machine, critical }) {
  const note = critical.length > MOST_LISTED ? `; the first ${MOST_LISTED} are listed` : "";
  byId("critical-summary").textContent =
    `Critical path: ${critical.length} operation(s). If one of them is late, the end is too${note}.`;
  byId("critical").replaceChildren();
  for (const one of critical.slice(0, MOST_LISTED)) {
    const row = add(byId("critical"), "tr");
    const names = [data.jobs[jobOf[one]], data.steps[one], data.machines[machine[one]]];
    for (const text of [...names, moment(start[one]), moment(end[one])]) add(row, "td", text);
  }
}

function choose(index) {
  chosen = index;
  const schedule = data.schedules[index];
  const number = isFront ? `${index + 1} of ${data.schedules.length}: ` : "";
  byId("shown").textContent = number + describePoint(schedule.point).join(", ");
  for (const [at, dot] of document.querySelectorAll(".point").entries()) {
    dot.setAttribute("aria-pressed", at === index);
  }
  gantt.show(schedule);
  showMachines(schedule);
  showCriticalPath(schedule);
}

function drawAll() {
  gantt.draw();
  drawConvergence();
  if (isFront) drawFront(chosen, choose);
}

data.jobs.slice(0, MOST_LISTED).forEach((name, job) => {
  const style = `--color: ${data.colors[job]}`;
  const button = add(byId("legend"), "button", name, { type: "button", style, "aria-pressed": false });
  button.addEventListener("click", () => gantt.follow(job));
});
byId("marks").textContent = [
  data.schedules[0].setup && "A thin grey bar is a setup.",
  data.rests.some((rests) => rests.length) && "Grey is outside the shifts.",
  (data.waits || data.schedules[0].done) && "A dotted line is a wait.",
  data.links.length && "An arrow leads into an assembly.",
  data.downtime && "Hatching is downtime.",
  data.due_dates && "An orange rule on top marks work past its job's due date.",
  data.now !== null && `The blue line is now, at ${moment(data.now)}.`,
  data.unit && `Times are in ${data.unit}.`,
].filter(Boolean).join(" ");
byId("front-section").hidden = !isFront;
choose(0);
drawAll();
addEventListener("resize", drawAll);
