// Asking the server, and dropping questions whose answers are no longer wanted.

import { changed } from "./state.js";

/** A question this young may finish, so that pictures keep coming while a key is held down. */
const PATIENCE_MS = 300;
/** Drawing takes processor time from the server, so progress is shown only this often. */
const PROGRESS_MS = 800;

/** Gives `{result, bytes}`. The server sends any progress first: see `_Question` in _server.py. */
export async function ask(question, request, { signal, onProgress } = {}) {
  try {
    const body = JSON.stringify(request);
    const response = await fetch(`api/${question}`, { method: "POST", body, signal });
    if (!response.ok) throw new Error((await response.text()) || "The request is too large.");
    const take = byteReader(response.body);
    for (;;) {
      const lengths = new DataView(await take(8));
      const message = JSON.parse(new TextDecoder().decode(await take(lengths.getUint32(0, true))));
      const bytes = await take(lengths.getUint32(4, true));
      if ("error" in message) throw new Error(message.error);
      if ("result" in message) return { result: message.result, bytes };
      onProgress?.(message.progress);
    }
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    throw new Error("The viewer's server does not answer. Start it again, or check the tunnel.");
  }
}

function byteReader(stream) {
  const reader = stream.getReader();
  let rest = new Uint8Array();
  return async (count) => {
    const bytes = new Uint8Array(count);
    for (let filled = 0; filled < count; ) {
      if (!rest.length) rest = (await reader.read()).value;
      if (!rest) throw new TypeError("The answer was cut short.");
      const piece = rest.subarray(0, count - filled);
      bytes.set(piece, filled);
      filled += piece.length;
      rest = rest.subarray(piece.length);
    }
    return bytes.buffer;
  };
}

/** The latest answer to one question whose request keeps changing. */
export class Remote {
  /** `{request, context, result, bytes}`, which may still be that of an earlier request. */
  answer = null;
  error = null;
  progress = 0;
  #wanted = null;
  #running = null;

  constructor(question) {
    this.question = question;
  }

  get isLoading() {
    return this.#running !== null;
  }

  /** Say what is wanted, or null for nothing. `context` comes back with the answer. */
  want(request, context) {
    const key = request && JSON.stringify(request);
    if (key === (this.#wanted?.key ?? null)) return this.answer;
    this.#wanted = request && { key, request, context };
    this.error = null;
    if (!request) this.answer = null;
    if (!request || key === this.answer?.key) {
      this.#drop();
    } else if (!this.#running) {
      this.#start();
    } else {
      const running = this.#running;
      const replace = () => {
        if (this.#running === running && running.key !== this.#wanted.key) this.#start();
      };
      setTimeout(replace, running.began + PATIENCE_MS - performance.now());
    }
    return this.answer;
  }

  #drop() {
    this.#running?.stop.abort();
    this.#running = null;
  }

  async #start() {
    this.#drop();
    const asked = this.#wanted;
    const running = { key: asked.key, stop: new AbortController(), began: performance.now() };
    this.#running = running;
    this.progress = 0;
    let drawn = running.began;
    const onProgress = (share) => {
      this.progress = share;
      if (performance.now() - drawn < PROGRESS_MS) return;
      drawn = performance.now();
      changed();
    };
    const options = { signal: running.stop.signal, onProgress };
    const outcome = await ask(this.question, asked.request, options).catch((error) => error);
    if (this.#running !== running) return;
    this.#running = null;
    const failed = outcome instanceof Error;
    if (!failed) this.answer = { ...asked, ...outcome };
    if (asked.key !== this.#wanted.key) this.#start();
    else if (failed) [this.answer, this.error] = [null, outcome.message];
    changed();
  }
}
