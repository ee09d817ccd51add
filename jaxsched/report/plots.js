// Empties `svg`, draws its axes, and returns the functions from values to pixels.
// An axis is { title, values, format, finest }.
function drawAxes(svg, across, up) {
  svg.replaceChildren();
  const [left, right, top, bottom] = [78, svg.clientWidth - 16, 26, svg.clientHeight - 42];
  const scale = ({ values, finest }, first, last) => {
    const margin = 0.05 * (most(values) - least(values)) || finest;
    const [low, high] = [least(values) - margin, most(values) + margin];
    const toPixels = (value) => first + ((value - low) / (high - low)) * (last - first);
    const count = Math.abs(last - first) / (first < last ? 80 : 32);
    return [toPixels, roundValues(least(values) < 0 ? low : Math.max(low, 0), high, count, finest)];
  };
  const [[x, columns], [y, rows]] = [scale(across, left, right), scale(up, bottom, top)];
  const middle = { "text-anchor": "middle" };
  for (const value of columns) {
    add(svg, "path", "", { class: "grid", d: `M${x(value)} ${top}V${bottom}` });
    add(svg, "text", across.format(value), { x: x(value), y: bottom + 16, ...middle });
  }
  for (const value of rows) {
    add(svg, "path", "", { class: "grid", d: `M${left} ${y(value)}H${right}` });
    add(svg, "text", up.format(value), { x: left - 6, y: y(value) + 4, "text-anchor": "end" });
  }
  add(svg, "text", across.title, { x: (left + right) / 2, y: bottom + 36, ...middle });
  add(svg, "text", up.title, { transform: `translate(11 ${(top + bottom) / 2})rotate(-90)`, ...middle });
  return [x, y];
}

const objectiveAxis = (at, values) => ({
  title: data.objectives[at],
  values,
  format: valueOf(at),
  finest: data.objectiveSteps[at],
});

function drawConvergence() {
  const svg = byId("convergence");
  const { best, mean } = data.history;
  const last = best.at(-1)[0];
  const bounds = data.lowerBound === null ? [] : [data.lowerBound];
  const [x, y] = drawAxes(
    svg,
    { title: "Seconds of search", values: [0, last], format: numbers.format, finest: 0.001 },
    objectiveAxis(0, [...bounds, ...[...best, ...mean].map((one) => one[1])]),
  );
  const stairs = best.map(([seconds, value]) => `H${x(seconds)}V${y(value)}`).join("");
  const lines = [
    ["mean", "Population's mean", mean.map(([s, value], at) => `${at ? "L" : "M"}${x(s)} ${y(value)}`).join("")],
    ...bounds.map((bound) => ["bound", "Lower bound", `M${x(0)} ${y(bound)}H${x(last)}`]),
    ["best", "Best so far", `M${x(best[0][0])} ${y(best[0][1])}${stairs}`],
  ];
  let left = 78;
  for (const [kind, name, d] of lines) {
    add(svg, "path", "", { class: kind, d: `${d}M${left} 9h18` });
    left += 40 + add(svg, "text", name, { x: left + 23, y: 13 }).getComputedTextLength();
  }
}

const describePoint = (point) => point.map((value, at) => `${data.objectives[at]} ${valueOf(at)(value)}`);

function drawFront(chosen, choose) {
  const svg = byId("front");
  const column = (at) => data.schedules.map(({ point }) => point[at]);
  const [x, y] = drawAxes(svg, ...[0, 1].map((at) => objectiveAxis(at, column(at))));
  const [low, high] = [least(column(2)), most(column(2))];
  if (data.objectives.length > 2) {
    const key = `${data.objectives[2]}: from ${valueOf(2)(low)} (dark) to ${valueOf(2)(high)} (light)`;
    add(svg, "text", key, { x: 78, y: 13 });
  }
  data.schedules.forEach(({ point }, index) => {
    const lines = [`Schedule ${index + 1}`, ...describePoint(point)];
    const dot = add(svg, "circle", "", {
      class: "point",
      cx: x(point[0]),
      cy: y(point[1]),
      r: data.schedules.length > 100 ? 4.5 : 7,
      fill: `hsl(213 65% ${30 + 58 * ((point[2] - low) / (high - low) || 0)}%)`,
      role: "button",
      tabindex: 0,
      "aria-label": lines.join(", "),
      "aria-pressed": index === chosen,
    });
    dot.addEventListener("pointermove", (event) => showTip(event, lines));
    dot.addEventListener("pointerleave", hideTip);
    dot.addEventListener("click", () => choose(index));
    dot.addEventListener("keydown", ({ key }) => key === "Enter" && choose(index));
  });
}
