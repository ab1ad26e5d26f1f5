/** Names in their order, packed in pages outside the heap. A million take little more than their letters. */
export class NameList {
  #count = 0;
  #bytes = 0;
  #last: string | undefined;
  readonly #pages: Buffer[] = [];

  constructor(names: readonly string[] = []) {
    this.addPage(names);
  }

  get count(): number {
    return this.#count;
  }

  get bytes(): number {
    return this.#bytes;
  }

  get last(): string | undefined {
    return this.#last;
  }

  addPage(names: readonly string[]): void {
    if (names.length === 0) return;
    const page = Buffer.from(JSON.stringify(names));
    this.#pages.push(page);
    this.#count += names.length;
    this.#bytes += page.length;
    this.#last = names.at(-1);
  }

  *pages(): Iterable<string[]> {
    for (const page of this.#pages) yield JSON.parse(page.toString());
  }

  includes(name: string): boolean {
    // The bytes are searched first, which is far quicker than unpacking them.
    const text = JSON.stringify(name);
    return this.#pages.some((page) => page.includes(text) && JSON.parse(page.toString()).includes(name));
  }
}
