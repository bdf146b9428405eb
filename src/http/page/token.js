// The prompt for a bearer token.

import { button, field, h } from "./dom.js";

/** @type {Promise<string | undefined> | undefined} */
let open;
let declined = false;

/**
 * Calls that need a token at the same time share one prompt.
 * @type {(rejected: boolean, optional: boolean) => Promise<string | undefined>}
 */
export function promptForToken(rejected, optional) {
  if (optional && declined) return Promise.resolve(undefined);
  open ??= new Promise((resolve) => {
    const input = h("input", { type: "password", required: true, autocomplete: "off", pattern: "[ -~]+" });
    const form = h("form", {},
      h("h2", { id: "token-title" }, "A token is needed"),
      rejected && h("p", { role: "alert" }, "That token was not accepted here. The query token opens only the Ask view."),
      field("Token", input, "kept until this tab closes"),
      h("div", { class: "actions" }, h("button", { class: "primary" }, "Use token"), button("Not now", () => dialog.close())));
    /** @type {HTMLDialogElement} */
    const dialog = h("dialog", { class: "card", "aria-labelledby": "token-title" }, form);
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      dialog.close("use");
    });
    dialog.addEventListener("close", () => {
      declined = dialog.returnValue !== "use";
      open = undefined;
      dialog.remove();
      resolve(declined ? undefined : input.value.trim());
    });
    document.body.append(dialog);
    dialog.showModal();
  });
  return open;
}
