// Reads what packing.py wrote into the page.

const MISSING = -(2 ** 46);

/** @param {Uint8Array} bytes @param {number[]} about where they begin, how many, their scale and their differences */
function readNumbers(bytes, [start, count, perUnit, differences]) {
  const values = new Float64Array(count);
  for (let index = 0, at = start; index < count; index++) {
    const negative = bytes[at] & 1;
    let half = (bytes[at] & 127) >> 1;
    for (let weight = 64; bytes[at++] & 128; weight *= 128) half += (bytes[at] & 127) * weight;
    values[index] = negative ? -half - 1 : half;
  }
  for (let round = 0; round < differences; round++) {
    for (let index = 1; index < count; index++) values[index] += values[index - 1];
  }
  for (let index = 0; index < count; index++) values[index] = values[index] === MISSING ? NaN : values[index] / perUnit;
  return values;
}

/** @param {string} text @returns {Promise<Content>} */
async function unpack(text) {
  const characters = atob(text);
  const packed = new Uint8Array(characters.length);
  for (let index = 0; index < packed.length; index++) packed[index] = characters.charCodeAt(index);
  const stream = new ReadableStream({
    start(source) {
      source.enqueue(packed);
      source.close();
    },
  }).pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const lineEnd = bytes.indexOf(10);
  const body = bytes.subarray(lineEnd + 1);
  const head = new TextDecoder().decode(bytes.subarray(0, lineEnd));
  return JSON.parse(head, (_, value) => (value?.$numbers ? readNumbers(body, value.$numbers) : value));
}

export const content = await unpack(document.getElementById("content")?.textContent ?? "");

/** @param {Lists} lists @returns {(index: number) => Numbers} */
export function listsOf({ lengths, values }) {
  const starts = [0];
  for (const length of lengths) starts.push(starts[starts.length - 1] + length);
  return (index) => values.subarray(starts[index], starts[index + 1]);
}
