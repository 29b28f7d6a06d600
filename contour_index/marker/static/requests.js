// Asking the server. Addresses are relative, so each carries the run's token.

/** The server answered, and said no. Any other failure means that it was not reached. */
export class Refusal extends Error {}

export async function ask(address, options) {
  const response = await fetch(address, options);
  // A new run on the same port refuses the old token, which is the same as no server.
  if (response.status === 403) throw new Error("another run");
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
