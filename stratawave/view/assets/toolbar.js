// The controls along the top: the direction of the slices, and a slider for each fixed axis.

import { withUnits } from "./axis.js";
import { button, byId, element, rebuild } from "./dom.js";
import { update } from "./state.js";

/** `links` are those of the axes that any panel holds fixed; the keys step the first. */
export function showToolbar(directions, links) {
  const segments = byId("directions");
  const choose = ({ name, title }) => button(title, () => update({ direction: name }));
  rebuild(
    segments,
    directions.map(({ name, title }) => [name, title]),
    () => directions.map(choose),
  );
  directions.forEach((axis, number) => {
    segments.children[number].ariaPressed = links.includes(axis.link);
  });
  const steppers = byId("steppers");
  const signature = links.map(({ key, axis }) => [key, axis.size, axis.title]);
  rebuild(steppers, signature, () => links.map(({ axis }) => stepper(axis, directions)));
  links.forEach((link, number) => {
    connect(steppers.children[number], link);
  });
}

function stepper(axis, directions) {
  const ariaLabel = withUnits(axis);
  const isNamed = directions.some(({ name }) => name === axis.name);
  return element(
    "div",
    { className: "stepper" },
    element("span", { hidden: isNamed }, axis.title),
    button("‹", null, { ariaLabel: `Previous ${axis.name}` }),
    element("input", { type: "range", min: 0, max: axis.size - 1, ariaLabel }),
    button("›", null, { ariaLabel: `Next ${axis.name}` }),
    element("input", { type: "number", step: "any", ariaLabel }),
    axis.units,
  );
}

function connect(container, link) {
  const [, back, slider, forward, number] = container.children;
  const { axis } = link;
  const goTo = (index) => {
    link.index = index;
  };
  slider.value = link.index;
  number.hidden = typeof axis.label(0) !== "number";
  if (document.activeElement !== number && !number.hidden) number.value = axis.label(link.index);
  back.onclick = () => goTo(link.index - 1);
  forward.onclick = () => goTo(link.index + 1);
  slider.oninput = () => goTo(slider.valueAsNumber);
  number.onchange = () => {
    const typed = number.valueAsNumber;
    const listed = axis.labels?.indexOf(typed) ?? -1;
    number.blur();
    goTo(listed >= 0 ? listed : Number.isNaN(typed) ? link.index : axis.nearestCell(typed));
  };
}
