// The only ways in which the page is built. Neither reads markup, so names and messages stay text.

export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** Leaves like text alone, so that a screen reader doesn't say it again and a selection stays. */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Likewise, for elements. */
export function fill(element, children) {
  const old = element.children;
  const isSame = children.length === old.length && children.every((child, at) => child.isEqualNode(old[at]));
  if (!isSame) element.replaceChildren(...children);
}

/** Runs `action`, and tells its failure in the card that holds `element`. */
export async function attempt(element, action) {
  const note = element.closest(".card").querySelector(".error");
  write(note, "");
  try {
    await action();
  } catch (error) {
    // A newer request has taken its place, as its maker meant it to.
    if (error.name !== "org.paneld.Error.Overtaken") write(note, error.message.replace(/^error: /, "").trim());
  }
}

/** Makes of `send` a function that has one call under way at most, and one more after it if it was asked meanwhile. */
export function oneAtATime(send) {
  let running, isAsked;
  const run = async () => {
    try {
      while (isAsked) {
        isAsked = false;
        await send();
      }
    } finally {
      running = undefined;
    }
  };
  return () => {
    isAsked = true;
    running ??= run();
    return running;
  };
}
