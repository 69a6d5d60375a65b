;; Reads a window of text 16 characters at a time. sequences.ts says what the tables hold.
;; After a change, run `npm run generate`.
;;
;; The memory. Addresses are written out, and the inner loops call nothing: V8 would not inline it.
;;   0x00040  the window, with one byte for each UTF-16 unit
;;   0x04200  the low four bits of each byte
;;   0x08400  the high four bits
;;   0x0c600  the list of blocks with candidates
;;   0x0e800  the window as UTF-16, if its text is stored so
;;   0x17000  the position of each candidate
;;   0x20000  the tables
;;   0x60000  the results, as pairs of 16-bit numbers
(module
  (memory (export "memory") 70)

  ;; Makes bytes of the UTF-16 units. Whatever is not ASCII becomes 0x80. Returns whether there was any.
  (func (export "narrow") (param $length i32) (result i32)
    (local $at i32) (local $from i32) (local $block v128) (local $union v128) (local $foreign v128)
    (local.set $foreign (i16x8.splat (i32.const 0x80)))
    (local.set $from (i32.shl (local.get $length) (i32.const 1)))
    (v128.store offset=0xe800 (local.get $from) (v128.const i64x2 0 0))
    (v128.store offset=0xe810 (local.get $from) (v128.const i64x2 0 0))
    (loop $blocks
      (local.set $from (i32.shl (local.get $at) (i32.const 1)))
      (local.set $block
        (i8x16.narrow_i16x8_u
          (i16x8.min_u (v128.load offset=0xe800 (local.get $from)) (local.get $foreign))
          (i16x8.min_u (v128.load offset=0xe810 (local.get $from)) (local.get $foreign))))
      (local.set $union (v128.or (local.get $union) (local.get $block)))
      (v128.store offset=0x40 (local.get $at) (local.get $block))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $blocks (i32.lt_u (local.get $at) (local.get $length))))
    (i8x16.bitmask (local.get $union)))

  ;; Whether any UTF-16 unit is marked in a table that has a byte for each. It is asked only about the blocks in
  ;; which a unit's two bytes pass the rough tables.
  (func (export "holdsMarked") (param $rough i32) (param $marks i32) (param $length i32) (result i32)
    (local $at i32) (local $unit i32) (local $found i32)
    (local $first v128) (local $second v128) (local $lower v128) (local $upper v128) (local $four v128) (local $eight v128)
    (local $low0 v128) (local $high0 v128) (local $low1 v128) (local $high1 v128)
    (local.set $four (i8x16.splat (i32.const 15)))
    (local.set $eight (i16x8.splat (i32.const 255)))
    (local.set $low0 (v128.load offset=0x00 (local.get $rough)))
    (local.set $high0 (v128.load offset=0x10 (local.get $rough)))
    (local.set $low1 (v128.load offset=0x20 (local.get $rough)))
    (local.set $high1 (v128.load offset=0x30 (local.get $rough)))
    (loop $blocks
      (local.set $first (v128.load offset=0xe800 (local.get $at)))
      (local.set $second (v128.load offset=0xe810 (local.get $at)))
      (local.set $lower
        (i8x16.narrow_i16x8_u (v128.and (local.get $first) (local.get $eight)) (v128.and (local.get $second) (local.get $eight))))
      (local.set $upper
        (i8x16.narrow_i16x8_u (i16x8.shr_u (local.get $first) (i32.const 8)) (i16x8.shr_u (local.get $second) (i32.const 8))))
      (i8x16.relaxed_swizzle (local.get $low0) (v128.and (local.get $lower) (local.get $four)))
      (v128.and (i8x16.relaxed_swizzle (local.get $high0) (v128.and (i16x8.shr_u (local.get $lower) (i32.const 4)) (local.get $four))))
      (v128.and (i8x16.relaxed_swizzle (local.get $low1) (v128.and (local.get $upper) (local.get $four))))
      (v128.and (i8x16.relaxed_swizzle (local.get $high1) (v128.and (i16x8.shr_u (local.get $upper) (i32.const 4)) (local.get $four))))
      (if (v128.any_true)
        (then
          (local.set $unit (local.get $at))
          (loop $units
            (i32.load8_u (i32.add (local.get $marks) (i32.load16_u offset=0xe800 (local.get $unit))))
            (local.set $found (i32.or (local.get $found)))
            (local.set $unit (i32.add (local.get $unit) (i32.const 2)))
            (br_if $units (i32.and (local.get $unit) (i32.const 31))))))
      (local.set $at (i32.add (local.get $at) (i32.const 32)))
      (br_if $blocks (i32.lt_u (local.get $at) (i32.shl (local.get $length) (i32.const 1)))))
    (local.get $found))

  ;; The first place from $at on where an escape may start, or else $length. That is `%`, `&`, ESC, NUL, a backslash
  ;; before neither a quote nor another, a no-break space, a soft hyphen, or `_` unless it is inside a word.
  (func (export "findEscape") (param $at i32) (param $length i32) (result i32)
    (local $found i32) (local $bytes v128) (local $hits v128) (local $before v128) (local $after v128)
    (local $four v128) (local $starts v128)
    (local.set $four (i8x16.splat (i32.const 15)))
    ;; Each of those characters, at the index of its low four bits.
    (local.set $starts (v128.const i8x16 0xa0 0 0 0 0 0x25 0x26 0 0 0 0 0x1b 0x5c 0xad 0 0x5f))
    (i32.store8 offset=0x40 (local.get $length) (i32.const 0))
    (loop $blocks
      (local.set $bytes (v128.load offset=0x40 (local.get $at)))
      (local.set $hits
        (v128.or
          (i8x16.eq (local.get $bytes) (v128.const i64x2 0 0))
          (i8x16.eq (local.get $bytes) (i8x16.relaxed_swizzle (local.get $starts) (v128.and (local.get $bytes) (local.get $four))))))
      (if (v128.any_true (local.get $hits))
        (then
          (local.set $before (v128.load offset=0x3f (local.get $at)))
          (local.set $after (v128.load offset=0x41 (local.get $at)))
          (local.get $hits)
          (i8x16.eq (local.get $bytes) (i8x16.splat (i32.const 0x5f)))
          (v128.and (v128.or
            (i8x16.lt_u (i8x16.sub (v128.or (local.get $before) (i8x16.splat (i32.const 0x20))) (i8x16.splat (i32.const 0x61))) (i8x16.splat (i32.const 26)))
            (i8x16.lt_u (i8x16.sub (local.get $before) (i8x16.splat (i32.const 0x30))) (i8x16.splat (i32.const 10)))))
          (v128.and (v128.or
            (i8x16.lt_u (i8x16.sub (v128.or (local.get $after) (i8x16.splat (i32.const 0x20))) (i8x16.splat (i32.const 0x61))) (i8x16.splat (i32.const 26)))
            (i8x16.lt_u (i8x16.sub (local.get $after) (i8x16.splat (i32.const 0x30))) (i8x16.splat (i32.const 10)))))
          (v128.andnot)
          (i8x16.eq (local.get $bytes) (i8x16.splat (i32.const 0x5c)))
          (v128.and (v128.or
            (i8x16.eq (local.get $after) (i8x16.splat (i32.const 0x22)))
            (i8x16.eq (local.get $after) (i8x16.splat (i32.const 0x5c)))))
          (v128.andnot)
          (if (local.tee $found (i8x16.bitmask))
            (then
              (local.set $at (i32.add (local.get $at) (i32.ctz (local.get $found))))
              (return (select (local.get $at) (local.get $length) (i32.lt_u (local.get $at) (local.get $length))))))))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $blocks (i32.lt_u (local.get $at) (local.get $length))))
    (local.get $length))

  ;; Lists each block in which some position's next five characters pass the rough tables, with a bit for each
  ;; such position. Returns the bytes that the list takes.
  (func $listCandidates (param $rough i32) (param $length i32) (result i32)
    (local $block i32) (local $candidates i32) (local $listed i32) (local $bytes v128) (local $four v128)
    (local $low0 v128) (local $low1 v128) (local $low2 v128) (local $low3 v128) (local $low4 v128)
    (local $high0 v128) (local $high1 v128) (local $high2 v128) (local $high3 v128) (local $high4 v128)
    (local.set $four (i8x16.splat (i32.const 15)))
    (loop $halves
      (local.set $bytes (v128.load offset=0x40 (local.get $block)))
      (v128.store offset=0x4200 (local.get $block) (v128.and (local.get $bytes) (local.get $four)))
      (v128.store offset=0x8400 (local.get $block) (v128.and (i16x8.shr_u (local.get $bytes) (i32.const 4)) (local.get $four)))
      (local.set $block (i32.add (local.get $block) (i32.const 16)))
      (br_if $halves (i32.lt_u (local.get $block) (i32.add (local.get $length) (i32.const 16)))))

    (local.set $low0 (v128.load offset=0x00 (local.get $rough)))
    (local.set $high0 (v128.load offset=0x10 (local.get $rough)))
    (local.set $low1 (v128.load offset=0x20 (local.get $rough)))
    (local.set $high1 (v128.load offset=0x30 (local.get $rough)))
    (local.set $low2 (v128.load offset=0x40 (local.get $rough)))
    (local.set $high2 (v128.load offset=0x50 (local.get $rough)))
    (local.set $low3 (v128.load offset=0x60 (local.get $rough)))
    (local.set $high3 (v128.load offset=0x70 (local.get $rough)))
    (local.set $low4 (v128.load offset=0x80 (local.get $rough)))
    (local.set $high4 (v128.load offset=0x90 (local.get $rough)))
    (local.set $block (i32.const 0))
    (loop $blocks
      (i8x16.relaxed_swizzle (local.get $low0) (v128.load offset=0x4200 (local.get $block)))
      (v128.and (i8x16.relaxed_swizzle (local.get $high0) (v128.load offset=0x8400 (local.get $block))))
      (v128.and (i8x16.relaxed_swizzle (local.get $low1) (v128.load offset=0x4201 (local.get $block))))
      (v128.and (i8x16.relaxed_swizzle (local.get $high1) (v128.load offset=0x8401 (local.get $block))))
      (v128.and (i8x16.relaxed_swizzle (local.get $low2) (v128.load offset=0x4202 (local.get $block))))
      (v128.and (i8x16.relaxed_swizzle (local.get $high2) (v128.load offset=0x8402 (local.get $block))))
      (v128.and (i8x16.relaxed_swizzle (local.get $low3) (v128.load offset=0x4203 (local.get $block))))
      (v128.and (i8x16.relaxed_swizzle (local.get $high3) (v128.load offset=0x8403 (local.get $block))))
      (v128.and (i8x16.relaxed_swizzle (local.get $low4) (v128.load offset=0x4204 (local.get $block))))
      (v128.and (i8x16.relaxed_swizzle (local.get $high4) (v128.load offset=0x8404 (local.get $block))))
      (local.set $candidates (i32.xor (i8x16.bitmask (i8x16.eq (v128.const i64x2 0 0))) (i32.const 0xffff)))
      ;; An empty entry is written too, and then overwritten, which costs less than a branch.
      (i32.store offset=0xc600 (local.get $listed) (local.get $block))
      (i32.store offset=0xc604 (local.get $listed) (local.get $candidates))
      (local.set $listed
        (i32.add (local.get $listed) (i32.shl (i32.ne (local.get $candidates) (i32.const 0)) (i32.const 3))))
      (local.set $block (i32.add (local.get $block) (i32.const 16)))
      (br_if $blocks (i32.lt_u (local.get $block) (local.get $length))))
    (local.get $listed))

  ;; The same by the low four bits of four characters alone, which is enough to tell a few words from other text.
  ;; Its blocks are twice as long.
  (func $listByLowBits (param $rough i32) (param $length i32) (result i32)
    (local $block i32) (local $listed i32) (local $candidates i32) (local $four v128)
    (local $low0 v128) (local $low1 v128) (local $low2 v128) (local $low3 v128)
    (local.set $four (i8x16.splat (i32.const 15)))
    (local.set $low0 (v128.load offset=0x00 (local.get $rough)))
    (local.set $low1 (v128.load offset=0x20 (local.get $rough)))
    (local.set $low2 (v128.load offset=0x40 (local.get $rough)))
    (local.set $low3 (v128.load offset=0x60 (local.get $rough)))
    (loop $blocks
      (i8x16.relaxed_swizzle (local.get $low0) (v128.and (v128.load offset=0x40 (local.get $block)) (local.get $four)))
      (v128.and (i8x16.relaxed_swizzle (local.get $low1) (v128.and (v128.load offset=0x41 (local.get $block)) (local.get $four))))
      (v128.and (i8x16.relaxed_swizzle (local.get $low2) (v128.and (v128.load offset=0x42 (local.get $block)) (local.get $four))))
      (v128.and (i8x16.relaxed_swizzle (local.get $low3) (v128.and (v128.load offset=0x43 (local.get $block)) (local.get $four))))
      (i8x16.bitmask (i8x16.eq (v128.const i64x2 0 0)))
      (i8x16.relaxed_swizzle (local.get $low0) (v128.and (v128.load offset=0x50 (local.get $block)) (local.get $four)))
      (v128.and (i8x16.relaxed_swizzle (local.get $low1) (v128.and (v128.load offset=0x51 (local.get $block)) (local.get $four))))
      (v128.and (i8x16.relaxed_swizzle (local.get $low2) (v128.and (v128.load offset=0x52 (local.get $block)) (local.get $four))))
      (v128.and (i8x16.relaxed_swizzle (local.get $low3) (v128.and (v128.load offset=0x53 (local.get $block)) (local.get $four))))
      (i8x16.bitmask (i8x16.eq (v128.const i64x2 0 0)))
      (local.set $candidates (i32.xor (i32.or (i32.shl (i32.const 16))) (i32.const -1)))
      (i32.store offset=0xc600 (local.get $listed) (local.get $block))
      (i32.store offset=0xc604 (local.get $listed) (local.get $candidates))
      (local.set $listed
        (i32.add (local.get $listed) (i32.shl (i32.ne (local.get $candidates) (i32.const 0)) (i32.const 3))))
      (local.set $block (i32.add (local.get $block) (i32.const 32)))
      (br_if $blocks (i32.lt_u (local.get $block) (local.get $length))))
    (local.get $listed))

  ;; Turns the list of blocks into one of positions. Returns the bytes that it takes.
  (func $listPositions (param $listed i32) (result i32)
    (local $entry i32) (local $block i32) (local $candidates i32) (local $at i32) (local $end i32)
    (loop $blocks
      (if (i32.eq (local.get $entry) (local.get $listed)) (then (return (local.get $end))))
      (local.set $block (i32.load offset=0xc600 (local.get $entry)))
      ;; Nothing starts between two digits. Moved up by 0x46, the digits are the ten greatest signed bytes.
      (i8x16.min_s
        (i8x16.add (v128.load offset=0x3f (local.get $block)) (i8x16.splat (i32.const 0x46)))
        (i8x16.add (v128.load offset=0x40 (local.get $block)) (i8x16.splat (i32.const 0x46))))
      (i32.xor (i8x16.bitmask (i8x16.gt_s (i8x16.splat (i32.const 0x75)))) (i32.const -1))
      (local.set $candidates (i32.and (i32.load offset=0xc604 (local.get $entry))))
      (local.set $entry (i32.add (local.get $entry) (i32.const 8)))
      (local.set $at (local.get $end))
      (local.set $end (i32.add (local.get $end) (i32.shl (i32.popcnt (local.get $candidates)) (i32.const 1))))
      ;; Three are written whether they are there or not, as a branch on each could not be predicted.
      (loop $threes
        (i32.store16 offset=0x17000 (local.get $at) (i32.add (local.get $block) (i32.ctz (local.get $candidates))))
        (local.set $candidates (i32.and (local.get $candidates) (i32.sub (local.get $candidates) (i32.const 1))))
        (i32.store16 offset=0x17002 (local.get $at) (i32.add (local.get $block) (i32.ctz (local.get $candidates))))
        (local.set $candidates (i32.and (local.get $candidates) (i32.sub (local.get $candidates) (i32.const 1))))
        (i32.store16 offset=0x17004 (local.get $at) (i32.add (local.get $block) (i32.ctz (local.get $candidates))))
        (local.set $candidates (i32.and (local.get $candidates) (i32.sub (local.get $candidates) (i32.const 1))))
        (local.set $at (i32.add (local.get $at) (i32.const 6)))
        (br_if $threes (local.get $candidates)))
      (br $blocks))
    (unreachable))

  ;; Writes a position and the number of a sequence, for each that starts before $limit. Returns how many pairs.
  ;; The exact table has 12 rows of 256 sets of 64 bits.
  (func (export "findSequences")
    (param $rough i32) (param $byLowBits i32) (param $exact i32) (param $length i32) (param $limit i32) (result i32)
    (local $listed i32) (local $entry i32) (local $out i32) (local $start i32) (local $alive i64)
    (v128.store offset=0x40 (local.get $length) (v128.const i64x2 0 0))
    (if (result i32) (local.get $byLowBits)
      (then (call $listByLowBits (local.get $rough) (local.get $limit)))
      (else (call $listCandidates (local.get $rough) (local.get $limit))))
    (local.set $listed (call $listPositions))

    (loop $positions
      (if (i32.eq (local.get $entry) (local.get $listed)) (then (return (i32.shr_u (local.get $out) (i32.const 2)))))
      (local.set $start (i32.load16_u offset=0x17000 (local.get $entry)))
      (local.set $entry (i32.add (local.get $entry) (i32.const 2)))
      (i64.load offset=0x0000 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x40 (local.get $start)) (i32.const 3))))
      (i64.and (i64.load offset=0x0800 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x41 (local.get $start)) (i32.const 3)))))
      (i64.and (i64.load offset=0x1000 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x42 (local.get $start)) (i32.const 3)))))
      (i64.and (i64.load offset=0x1800 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x43 (local.get $start)) (i32.const 3)))))
      (i64.and (i64.load offset=0x2000 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x44 (local.get $start)) (i32.const 3)))))
      (i64.and (i64.load offset=0x2800 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x45 (local.get $start)) (i32.const 3)))))
      (br_if $positions (i64.eqz (local.tee $alive)))
      (local.get $alive)
      (i64.and (i64.load offset=0x3000 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x46 (local.get $start)) (i32.const 3)))))
      (i64.and (i64.load offset=0x3800 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x47 (local.get $start)) (i32.const 3)))))
      (i64.and (i64.load offset=0x4000 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x48 (local.get $start)) (i32.const 3)))))
      (i64.and (i64.load offset=0x4800 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x49 (local.get $start)) (i32.const 3)))))
      (i64.and (i64.load offset=0x5000 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x4a (local.get $start)) (i32.const 3)))))
      (i64.and (i64.load offset=0x5800 (i32.add (local.get $exact) (i32.shl (i32.load8_u offset=0x4b (local.get $start)) (i32.const 3)))))
      (br_if $positions (i64.eqz (local.tee $alive)))
      (br_if $positions (i32.ge_u (local.get $start) (local.get $limit)))

      (loop $sequences
        (i32.store16 offset=0x60000 (local.get $out) (local.get $start))
        (i64.store16 offset=0x60002 (local.get $out) (i64.ctz (local.get $alive)))
        (local.set $out (i32.add (local.get $out) (i32.const 4)))
        (local.set $alive (i64.and (local.get $alive) (i64.sub (local.get $alive) (i64.const 1))))
        (br_if $sequences (i64.ne (local.get $alive) (i64.const 0))))
      (br $positions))
    (unreachable))

  ;; Writes the start and the end of each run of at least $least characters of an alphabet. Returns how many pairs.
  ;; $least is 16 or more, so no such run lies between two gaps of one block.
  (func (export "findRuns") (param $alphabet i32) (param $least i32) (param $length i32) (result i32)
    (local $block i32) (local $start i32) (local $end i32) (local $gaps i32) (local $out i32)
    (local $bytes v128) (local $four v128) (local $low v128) (local $high v128)
    (local.set $four (i8x16.splat (i32.const 15)))
    (local.set $low (v128.load offset=0x00 (local.get $alphabet)))
    (local.set $high (v128.load offset=0x10 (local.get $alphabet)))
    ;; These zeros end the last run.
    (v128.store offset=0x40 (local.get $length) (v128.const i64x2 0 0))
    (loop $blocks
      (local.set $bytes (v128.load offset=0x40 (local.get $block)))
      (v128.and
        (i8x16.relaxed_swizzle (local.get $low) (v128.and (local.get $bytes) (local.get $four)))
        (i8x16.relaxed_swizzle (local.get $high) (v128.and (i16x8.shr_u (local.get $bytes) (i32.const 4)) (local.get $four))))
      (local.set $gaps (i8x16.bitmask (i8x16.eq (v128.const i64x2 0 0))))
      (if (local.get $gaps)
        (then
          (local.set $end (i32.add (local.get $block) (i32.ctz (local.get $gaps))))
          (if (i32.ge_u (i32.sub (local.get $end) (local.get $start)) (local.get $least))
            (then
              (i32.store16 offset=0x60000 (local.get $out) (local.get $start))
              (i32.store16 offset=0x60002 (local.get $out) (local.get $end))
              (local.set $out (i32.add (local.get $out) (i32.const 4)))))
          (local.set $start (i32.sub (i32.add (local.get $block) (i32.const 32)) (i32.clz (local.get $gaps))))))
      (local.set $block (i32.add (local.get $block) (i32.const 16)))
      (br_if $blocks (i32.le_u (local.get $block) (local.get $length))))
    (i32.shr_u (local.get $out) (i32.const 2))))
