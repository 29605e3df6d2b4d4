// Arguments and results that are too long for a call pass through two buffers, which the host reads and writes.
import { List, Numbers, numbersIn } from './memory';
import { Block, blocks } from './tree';

export const ids = new List<i32>();
const numbers = new List<f64>();

/** Where the buffer of block ids lies, once it has room for so many. */
export function reserveIds(count: i32): usize {
  return ids.reserve(count);
}

/** Where the buffer of numbers lies, once it has room for so many. */
export function reserveNumbers(count: i32): Numbers {
  return numbersIn(numbers, count);
}

/** Makes `members` the blocks of `count` ids from `first` on. */
export function readBlocks(first: i32, count: i32, members: List<Block>): List<Block> {
  members.length = 0;
  for (let index = first; index < first + count; index++) members.push(blocks[ids[index]]);
  return members;
}
