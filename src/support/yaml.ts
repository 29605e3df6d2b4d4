import { Composer, type CST, type Document, Lexer, LineCounter, Parser } from 'yaml';
import { LIMITS } from './limits.js';

export interface ParsedYaml {
  /** The first of the text's documents. */
  readonly document: Document;
  /** The first fault of syntax. */
  readonly error?: { readonly message: string; readonly line: number };
}

/** The text's tokens up to the first stray one, or to a limit: the library is slow on thousands, and recurses. */
function tokensOf(text: string, lines: LineCounter): CST.Token[] {
  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  const refusal = (message: string): CST.Token[] => [{ type: 'error', offset: parser.offset, source: '', message }];
  let count = 0;
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    tokens.push(...parser.next(lexeme));
    if (tokens.at(-1)?.type === 'error') return tokens;
    if (parser.stack.length > LIMITS.yamlDepth) return refusal(`Nested past the limit of ${LIMITS.yamlDepth} levels`);
    if (++count > LIMITS.yamlTokens) return refusal(`Longer than the limit of ${LIMITS.yamlTokens} words and marks`);
  }
  return [...tokens, ...parser.end()];
}

/** Every scalar stays text. */
export function parseYamlAsText(text: string, uniqueKeys: boolean): ParsedYaml {
  const lines = new LineCounter();
  const tokens = tokensOf(text, lines);
  const composer = new Composer({ schema: 'failsafe', logLevel: 'silent', uniqueKeys });
  const [document] = composer.compose(tokens, true, text.length);
  const [first] = document.errors;
  return { document, error: first && { message: first.message, line: lines.linePos(first.pos[0]).line } };
}
