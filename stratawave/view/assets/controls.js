// Forms from a list of controls, as the server describes them: see `Control` in _tools.py.

import { formatted } from "./axis.js";
import { element, rebuild } from "./dom.js";
import { merge, state } from "./state.js";

export const toggle = (name, label, on) => ({ name, label, default: on, choices: [false, true] });

/** A list of `[value, label]` pairs, which starts with none of them. */
export function choice(name, label, pairs, none = "None") {
  const all = [["", none], ...pairs];
  return {
    name,
    label,
    default: "",
    choices: all.map(([key]) => key),
    labels: all.map(([, text]) => text),
  };
}

/** The controls of the tool of this `name`. */
export function showOptions(container, name, controls = []) {
  showForm(container, controls, state.options[name], (change) => {
    merge("options", { [name]: { ...state.options[name], ...change } });
  });
}

/** The value of each control: the given one if the control could have it, or else its default. */
export function valuesOf(controls, given = {}) {
  const fits = ({ span, choices }, value) =>
    span ? value >= span[0] && value <= span[1] : choices.includes(value);
  return Object.fromEntries(
    controls.map((each) => [
      each.name,
      fits(each, given?.[each.name]) ? given[each.name] : each.default,
    ]),
  );
}

/**
 * Show the controls in `container`. `onChange` gets `{name: value}` for the one that changed: while
 * a slider is dragged or, if `when` is "onchange", once it is let go.
 */
export function showForm(container, controls, given, onChange, when = "oninput") {
  rebuild(container, controls, () => controls.map(row));
  const values = valuesOf(controls, given);
  controls.forEach((control, number) => {
    const [, input, output] = container.children[number].children;
    const value = values[control.name];
    if (input.type === "checkbox") input.checked = value;
    else if (!control.span) input.value = control.choices.indexOf(value);
    else if (!(control.blank && document.activeElement === input))
      input.value = control.blank ? value || "" : value;
    if (output) output.value = formatted(value);
    input[control.blank ? "onchange" : when] = () =>
      onChange({ [control.name]: read(control, input) });
  });
}

function read(control, input) {
  if (input.type === "checkbox") return input.checked;
  return control.span ? input.valueAsNumber || 0 : control.choices[input.value];
}

function row({ name, label, span, choices, labels, blank }) {
  const parts = [element("span", {}, label)];
  if (span) {
    const [min, max, step] = span;
    if (blank)
      parts.push(element("input", { type: "number", name, min, max, step, placeholder: blank }));
    else parts.push(element("input", { type: "range", name, min, max, step }), element("output"));
  } else if (typeof choices[0] === "boolean" && !labels) {
    parts.push(element("input", { type: "checkbox", name }));
  } else {
    const texts = labels ?? choices.map((choice) => String(choice).replaceAll("_", " "));
    const options = texts.map((text, value) => element("option", { value }, text));
    parts.push(element("select", { name }, ...options));
  }
  const className = parts[1].type === "checkbox" ? "control toggle" : "control";
  return element("label", { className }, ...parts);
}
