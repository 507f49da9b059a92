/** 128 random bits in hexadecimal. Unlike `crypto.randomUUID`, it also works on pages that are not served by HTTPS. */
export function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export function isRandomId(text: string): boolean {
  return /^[0-9a-f]{32}$/.test(text);
}
