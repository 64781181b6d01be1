/** An array whose front can be removed in constant time. */
export class Fifo<Item> {
  private items: (Item | undefined)[] = [];
  private head: number = 0;

  get length(): number {
    return this.items.length - this.head;
  }

  at(index: number): Item | undefined {
    return this.items[this.head + index];
  }

  push(item: Item): void {
    this.items.push(item);
  }

  shift(): Item | undefined {
    if (this.length === 0) return undefined;
    const item = this.items[this.head];
    this.items[this.head++] = undefined;
    if (this.head >= this.length && this.head >= 32) {
      this.items = this.items.slice(this.head);
      this.head = 0;
    }
    return item;
  }
}
