const WORDS = 624;
const SHIFT = 397;

/** The outputs of MT19937 (Matsumoto and Nishimura, 1998) for a seed. */
export function* twister(seed: number): Generator<number, never> {
  const state = new Uint32Array(WORDS).fill(seed);
  const at = (index: number): number => state[index % WORDS] ?? 0;
  for (let index = 1; index < WORDS; index++)
    state[index] = Math.imul(1812433253, at(index - 1) ^ (at(index - 1) >>> 30)) + index;
  for (let index = 0; ; index = (index + 1) % WORDS) {
    const joined = (at(index) & 0x80000000) | (at(index + 1) & 0x7fffffff);
    let value = at(index + SHIFT) ^ (joined >>> 1) ^ (joined & 1 ? 0x9908b0df : 0);
    state[index] = value;
    value ^= value >>> 11;
    value ^= (value << 7) & 0x9d2c5680;
    value ^= (value << 15) & 0xefc60000;
    yield (value ^ (value >>> 18)) >>> 0;
  }
}
