// Calls to the service. URLs are relative, so the page also works under a path prefix.

/** A reply in Google's error envelope, or none at all, which has the code 0. */
export class ApiError extends Error {
  /**
   * @param {number} code
   * @param {string} message
   * @param {Violation[]} details
   */
  constructor(code, message, details = []) {
    super(message);
    this.code = code;
    this.details = details;
  }
}

const TOKEN = "shouldlog-token";

/** @type {(rejected: boolean, optional: boolean) => Promise<string | undefined>} */
let askForToken = async () => undefined;

/** @type {(ask: typeof askForToken) => void} */
export function onTokenNeeded(ask) {
  askForToken = ask;
}

/** @type {(params: Params) => string} */
export function queryString(params) {
  const given = Object.entries(params).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]]));
  return given.length > 0 ? `?${new URLSearchParams(given)}` : "";
}

/**
 * `optional` marks a call that the view can do without, for which a visitor is not asked twice.
 * @template Reply
 * @param {string} path
 * @param {Params} [params]
 * @param {{method?: string, body?: BodyInit, ifMatch?: string, optional?: boolean}} [options]
 * @returns {Promise<{reply: Reply, etag: string}>}
 */
export async function call(path, params = {}, { method, body, ifMatch, optional = false } = {}) {
  for (;;) {
    const token = sessionStorage.getItem(TOKEN);
    const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(ifMatch && { "If-Match": ifMatch }) };
    const response = await fetch(path + queryString(params), { method, body, headers }).catch(() => {
      throw new ApiError(0, "the service cannot be reached");
    });
    const reply = await response.json().catch(() => ({}));
    if (response.ok) return { reply, etag: response.headers.get("ETag") ?? "" };
    const next = response.status === 401 ? await askForToken(token !== null, optional) : undefined;
    if (next === undefined) {
      throw new ApiError(response.status, reply.error?.message ?? `the service answered ${response.status}`, reply.error?.details);
    }
    // Kept for this tab only, and never put in the address bar.
    sessionStorage.setItem(TOKEN, next);
  }
}

/**
 * @template Reply
 * @param {string} path
 * @param {Params} [params]
 * @param {boolean} [optional]
 * @returns {Promise<Reply>}
 */
export async function get(path, params, optional) {
  return /** @type {Reply} */ ((await call(path, params, { optional })).reply);
}
