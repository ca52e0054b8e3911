// Calls the gateway's REST interface.

// Built on the origin, which leaves out any password typed into the address bar: fetch refuses those.
export const API = new URL("api/v1/", location.origin + location.pathname).href;

export async function call(method, path, body) {
  let reply;
  try {
    const content = body && { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
    reply = await fetch(API + path, { method, ...content });
  } catch {
    throw new Error("the gateway does not answer");
  }
  const result = await reply.json().catch(() => ({ message: `the gateway replied ${reply.status}` }));
  if (!reply.ok) throw new Error(result.message);
  return result;
}

export const get = (path) => call("GET", path);
export const post = (path, body) => call("POST", path, body);

export function pathOf(collection, name, action, parameters = {}) {
  // A browser resolves these two away, however they are escaped.
  const dots = name === "." || name === "..";
  const query = String(new URLSearchParams(dots ? { ...parameters, literal: name } : parameters));
  return (
    [collection, dots ? "-" : encodeURIComponent(name), action].filter(Boolean).join("/") +
    (query && `?${query}`)
  );
}
