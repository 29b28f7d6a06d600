// Asking the server. Addresses are relative, so each carries the run's token.

/** The server answered, and said no. Any other failure means that it was not reached. */
export class Refusal extends Error {}

/** The server makes an edit only once the user has answered. */
export class Question extends Refusal {
  constructor({ text, answers, pictures, edit }) {
    super(text);
    Object.assign(this, { answers, pictures, edit });
  }
}

export async function ask(address, options) {
  const response = await fetch(address, options);
  // A new run on the same port refuses the old token, which is the same as no server.
  if (response.status === 403) throw new Error("another run");
  if (response.status === 428) throw new Question(await response.json());
  if (!response.ok) throw new Refusal(await response.text());
  return response;
}

export async function askJson(address, options) {
  return (await ask(address, options)).json();
}

/** Wraps `task` so that it never overlaps itself: calls made meanwhile lead to one more run. */
export function oneAtATime(task) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await task();
      }
    } finally {
      running = false;
    }
  };
}

export function post(address) {
  return askJson(address, { method: "POST", body: "{}", keepalive: true });
}

/** Returns a function that runs `task` after a delay in ms. Each call replaces the one that is waiting. */
export function debounced(task) {
  let timer;
  return (delay) => {
    clearTimeout(timer);
    timer = setTimeout(task, delay);
  };
}

/** Wraps `task` so that any number of calls run it once, before the next frame. */
export function oncePerFrame(task) {
  let frame = null;
  return () => {
    frame ??= requestAnimationFrame(() => {
      frame = null;
      task();
    });
  };
}
