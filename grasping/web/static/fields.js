// Form fields that follow the task. They are built anew only when their shape changes, so typing is never disturbed.

class Form {
  #shape = null;
  #refreshers = [];

  show(shape, build) {
    if (this.#shape !== (this.#shape = JSON.stringify(shape))) {
      this.#refreshers = [];
      build();
    }
    for (const refresh of this.#refreshers) refresh();
  }

  /** `refresh` is given the element whenever the form is shown. */
  live(element, refresh) {
    this.#refreshers.push(() => refresh(element));
    return element;
  }

  text(tag, className, read) {
    return this.live(html(tag, className), (element) => put(element, read()));
  }

  /** `kind` is text, number, checkbox, or a list of choices. An empty number, and the choice "", are null. */
  field(title, kind, read, write, attributes = {}) {
    const choices = Array.isArray(kind) && kind.map((choice) => new Option(choice || "as it is", choice));
    const input = Object.assign(choices ? html("select", "", ...choices) : html("input", ""), choices ? {} : { type: kind }, attributes);
    const key = kind === "checkbox" ? "checked" : "value";
    let typing = false;
    input.oninput = () => (typing = true);
    input.onchange = async () => {
      const value = input[key];
      await write(value === "" && kind !== "text" ? null : kind === "number" ? Number(value) : value);
      typing &&= input[key] !== value;
    };
    this.live(input, () => typing || String(input[key]) === String(read() ?? "") || (input[key] = read() ?? ""));
    return kind === "checkbox" ? html("label", "field tick", input, html("span", "", title)) : html("label", "field", html("span", "", title), input);
  }
}

function put(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function button(text, title, onclick, className = "") {
  return Object.assign(html("button", className, text), { title, onclick }, text.length === 1 && isNaN(text) ? { ariaLabel: title } : {});
}
