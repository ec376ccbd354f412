// What is chosen on a press's page is kept in the address, as in #/stops/p1?verdict=unsafe, so that Back and links keep it.

export const chosen = () => Object.fromEntries(new URLSearchParams(location.hash.split("?")[1]));

export function pageAddress(page, id, choices = {}) {
  const query = String(new URLSearchParams(Object.entries(choices).filter(([, value]) => value !== "" && value != null)));
  return `#/${page}/${encodeURIComponent(id)}${query && `?${query}`}`;
}

export const keep = (page, id, choices) => history.replaceState(null, "", pageAddress(page, id, choices));

// A moment in Unix seconds, or undefined for anything else.
export const moment = (text) => (text && text >= 0 && text < 1e11 ? Number(text) : undefined);
