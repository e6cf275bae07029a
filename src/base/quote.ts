/** Formats a user's text for an error message: shortened, on one line, and in backticks. */

const MAX_LENGTH = 80;

export function quote(text: string): string {
  const cut = text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}...` : text;
  return `\`${cut.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}]+/gu, ' ')}\``;
}
