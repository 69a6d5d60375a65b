export interface ListNode<Value> {
  readonly value: Value;
  previous: ListNode<Value> | undefined;
  next: ListNode<Value> | undefined;
}

/**
 * For what is added and removed with every call. A Map or a Set would do, but the tables that they outgrow keep
 * their entries until a full collection, and so move every call's objects into the old generation.
 */
export class LinkedList<Value> {
  size = 0;
  #last: ListNode<Value> | undefined;

  add(value: Value): ListNode<Value> {
    const node = { value, previous: this.#last, next: undefined };
    if (this.#last) this.#last.next = node;
    this.#last = node;
    this.size++;
    return node;
  }

  /** Remove each node only once. */
  remove(node: ListNode<Value>): void {
    const { previous, next } = node;
    if (previous) previous.next = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    node.previous = node.next = undefined;
    this.size--;
  }

  /** The oldest comes first. */
  toArray(): Value[] {
    const values: Value[] = [];
    for (let node = this.#last; node; node = node.previous) values.push(node.value);
    return values.reverse();
  }
}
