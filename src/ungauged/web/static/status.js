// What the page is waiting for, and what went wrong.

import { byId } from "./panel.js";

const NO_SERVER = "The server does not answer. Is ungauged serve still running?";
const waits = new Map();

export function say(text, isError = false) {
  byId("message").textContent = text;
  byId("message").classList.toggle("error", isError);
}

// The latest wait is shown. Empty text ends one.
export function waitFor(key, text) {
  if (text) waits.set(key, text);
  else waits.delete(key);
  byId("busy").textContent = [...waits.values()].at(-1) ?? "";
}

// Counts down the tiles that a layer still lacks.
export function showProgress(layer, name) {
  const awaited = new Set();
  layer.on("tileloadstart tileload tileerror tileunload tileabort", ({ type, tile }) => {
    if (type === "tileloadstart") awaited.add(tile);
    else awaited.delete(tile);
    waitFor(layer, awaited.size ? `Drawing ${name}: ${awaited.size} to go` : "");
  });
  return layer;
}

// A reply of our server, or an error in words that can be shown.
export async function request(address, signal) {
  const reply = await fetch(address, { signal }).catch((error) => {
    throw error.name === "AbortError" ? error : new Error(NO_SERVER);
  });
  if (!reply.ok) throw new Error((await reply.json()).error);
  return reply;
}

export const requestJson = async (address, signal) => (await request(address, signal)).json();

// Does some work under a notice, and shows its failure.
export async function working(text, work) {
  const key = Symbol();
  waitFor(key, text);
  try {
    return await work();
  } catch (error) {
    say(error.message, true);
  } finally {
    waitFor(key, "");
  }
}
