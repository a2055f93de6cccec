// Elements and numbers as text. Whatever a user has named goes in as a text node, and never as markup.

/** @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag @param {Partial<HTMLElementTagNameMap[T]>} properties @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[T]} */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** Leaves unchanged text alone, so that it can be selected. @param {Element} element @param {string} text */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {number} timeS */
export function clock(timeS) {
  const seconds = Math.round(timeS);
  const two = (/** @type {number} */ part) => String(Math.floor(part) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

/** @param {number} value @param {number} digits */
export function decimal(value, digits = 0) {
  return value.toFixed(digits).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** @param {number} value @param {number} digits that count */
export const brief = (value, digits = 3) => String(Number(value.toPrecision(digits)));

/** @param {number} metres */
export const distance = (metres) => (metres >= 1000 ? `${brief(metres / 1000)} km` : `${brief(metres)} m`);

/** @param {number} count @param {string} one @param {string} many */
export const counted = (count, one, many = `${one}s`) => `${decimal(count)} ${count === 1 ? one : many}`;

/** The largest of 1, 2 and 5 times a power of ten that is at most `most`. @param {number} most */
export function roundBelow(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * ([5, 2].find((step) => step * decade <= most) ?? 1);
}

/** Round times for an axis, with their labels. @param {number} startS @param {number} endS @param {number} most
 * @returns {[number, string][]} */
export function timeTicks(startS, endS, most) {
  const least = (endS - startS) / Math.max(most, 1);
  const usual = [1, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
  const apart = usual.find((one) => one >= least) ?? 86400 * Math.ceil(least / 86400);
  const [unit, name] = apart >= 1800 ? [3600, "h"] : apart >= 60 ? [60, "min"] : [1, "s"];
  const first = Math.ceil(startS / apart);
  return Array.from({ length: Math.floor(endS / apart) - first + 1 }, (_, index) => {
    const timeS = (first + index) * apart;
    if (unit < 3600 && endS > 7200) return [timeS, unit > 1 ? clock(timeS).slice(0, -3) : clock(timeS)];
    return [timeS, timeS ? `${timeS / unit} ${name}` : "0"];
  });
}
