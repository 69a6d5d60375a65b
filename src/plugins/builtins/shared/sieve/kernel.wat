;; Reads a window of text 16 characters at a time. sequences.ts says what the tables hold.
;; After a change, run `npm run generate`.
;;
;; The memory. Addresses are written out, and the inner loops call nothing: V8 would not inline it.
;;   0x0000  the window, as UTF-16
;;   0x2800  the list of blocks with candidates
;;   0x3000  one byte for each of its units
;;   0x4400  the low four bits of each byte
;;   0x5800  the high four bits
;;   0x7000  the results, as pairs of 16-bit numbers. The tables follow them.
(module
  (memory (export "memory") 22)

  ;; Fills the three arrays of bytes. Whatever is not ASCII becomes 0x80. Returns whether there was any.
  (func (export "narrow") (param $length i32) (result i32)
    (local $at i32) (local $from i32) (local $block v128) (local $union v128) (local $foreign v128) (local $four v128)
    (local.set $foreign (i16x8.splat (i32.const 0x80)))
    (local.set $four (i8x16.splat (i32.const 15)))
    ;; At least 16 zeros follow the window, as a search reads past its end.
    (local.set $from (i32.shl (local.get $length) (i32.const 1)))
    (v128.store offset=0 (local.get $from) (v128.const i64x2 0 0))
    (v128.store offset=16 (local.get $from) (v128.const i64x2 0 0))
    (v128.store offset=32 (local.get $from) (v128.const i64x2 0 0))
    (v128.store offset=48 (local.get $from) (v128.const i64x2 0 0))
    (loop $blocks
      (local.set $from (i32.shl (local.get $at) (i32.const 1)))
      (local.set $block
        (i8x16.narrow_i16x8_u
          (i16x8.min_u (v128.load offset=0 (local.get $from)) (local.get $foreign))
          (i16x8.min_u (v128.load offset=16 (local.get $from)) (local.get $foreign))))
      (local.set $union (v128.or (local.get $union) (local.get $block)))
      (v128.store offset=0x3000 (local.get $at) (local.get $block))
      (v128.store offset=0x4400 (local.get $at) (v128.and (local.get $block) (local.get $four)))
      (v128.store offset=0x5800 (local.get $at)
        (v128.and (i16x8.shr_u (local.get $block) (i32.const 4)) (local.get $four)))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (br_if $blocks (i32.lt_u (local.get $at) (i32.add (local.get $length) (i32.const 16)))))
    (i8x16.bitmask (local.get $union)))

  ;; Whether any UTF-16 unit of the window is marked in a table that has a byte for each.
  (func (export "holdsMarked") (param $table i32) (param $length i32) (result i32)
    (local $at i32) (local $marks i32)
    (loop $fours
      (local.get $marks)
      (i32.or (i32.load8_u (i32.add (local.get $table) (i32.load16_u offset=0 (local.get $at)))))
      (i32.or (i32.load8_u (i32.add (local.get $table) (i32.load16_u offset=2 (local.get $at)))))
      (i32.or (i32.load8_u (i32.add (local.get $table) (i32.load16_u offset=4 (local.get $at)))))
      (i32.or (i32.load8_u (i32.add (local.get $table) (i32.load16_u offset=6 (local.get $at)))))
      (local.set $marks)
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (br_if $fours (i32.lt_u (local.get $at) (i32.shl (local.get $length) (i32.const 1)))))
    (local.get $marks))

  ;; Lists each block in which some position's next five characters pass the rough tables, with a bit for each
  ;; such position. Returns the bytes that the list takes.
  (func $listCandidates (param $rough i32) (param $length i32) (result i32)
    (local $block i32) (local $candidates i32) (local $listed i32)
    (local $low0 v128) (local $low1 v128) (local $low2 v128) (local $low3 v128) (local $low4 v128)
    (local $high0 v128) (local $high1 v128) (local $high2 v128) (local $high3 v128) (local $high4 v128)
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
    (loop $blocks
      (i8x16.relaxed_swizzle (local.get $low0) (v128.load offset=0x4400 (local.get $block)))
      (v128.and (i8x16.relaxed_swizzle (local.get $high0) (v128.load offset=0x5800 (local.get $block))))
      (i8x16.relaxed_swizzle (local.get $low1) (v128.load offset=0x4401 (local.get $block)))
      (v128.and (i8x16.relaxed_swizzle (local.get $high1) (v128.load offset=0x5801 (local.get $block))))
      (v128.and)
      (i8x16.relaxed_swizzle (local.get $low2) (v128.load offset=0x4402 (local.get $block)))
      (v128.and (i8x16.relaxed_swizzle (local.get $high2) (v128.load offset=0x5802 (local.get $block))))
      (v128.and)
      (i8x16.relaxed_swizzle (local.get $low3) (v128.load offset=0x4403 (local.get $block)))
      (v128.and (i8x16.relaxed_swizzle (local.get $high3) (v128.load offset=0x5803 (local.get $block))))
      (v128.and)
      (i8x16.relaxed_swizzle (local.get $low4) (v128.load offset=0x4404 (local.get $block)))
      (v128.and (i8x16.relaxed_swizzle (local.get $high4) (v128.load offset=0x5804 (local.get $block))))
      (v128.and)
      (local.set $candidates (i32.xor (i8x16.bitmask (i8x16.eq (v128.const i64x2 0 0))) (i32.const 0xffff)))
      ;; An empty entry is written too, and then overwritten, which costs less than a branch.
      (i32.store16 offset=0x2800 (local.get $listed) (local.get $block))
      (i32.store16 offset=0x2802 (local.get $listed) (local.get $candidates))
      (local.set $listed
        (i32.add (local.get $listed) (i32.shl (i32.ne (local.get $candidates) (i32.const 0)) (i32.const 2))))
      (local.set $block (i32.add (local.get $block) (i32.const 16)))
      (br_if $blocks (i32.lt_u (local.get $block) (local.get $length))))
    (local.get $listed))

  ;; Writes a position and the number of a sequence, for each that starts before $length. Returns how many pairs.
  ;; The exact table has 12 rows of 129 sets of 64 bits.
  (func (export "findSequences") (param $rough i32) (param $exact i32) (param $length i32) (result i32)
    (local $listed i32) (local $entry i32) (local $block i32) (local $candidates i32) (local $out i32)
    (local $start i32) (local $at i32) (local $row i32) (local $alive i64)
    (local.set $listed (call $listCandidates (local.get $rough) (local.get $length)))
    (loop $blocks
      (if (i32.eq (local.get $entry) (local.get $listed)) (then (return (i32.shr_u (local.get $out) (i32.const 2)))))
      (local.set $block (i32.load16_u offset=0x2800 (local.get $entry)))
      ;; Nothing starts between two digits. Moved up by 0x46, the digits are the ten greatest signed bytes.
      (i8x16.min_s
        (i8x16.add (v128.load offset=0x2fff (local.get $block)) (i8x16.splat (i32.const 0x46)))
        (i8x16.add (v128.load offset=0x3000 (local.get $block)) (i8x16.splat (i32.const 0x46))))
      (i8x16.bitmask (i8x16.lt_s (i8x16.splat (i32.const 0x76))))
      (local.set $candidates (i32.and (i32.load16_u offset=0x2802 (local.get $entry))))
      (local.set $entry (i32.add (local.get $entry) (i32.const 4)))

      (loop $positions
        (br_if $blocks (i32.eqz (local.get $candidates)))
        (local.set $start (i32.add (local.get $block) (i32.ctz (local.get $candidates))))
        (br_if $blocks (i32.ge_u (local.get $start) (local.get $length)))
        (local.set $candidates (i32.and (local.get $candidates) (i32.sub (local.get $candidates) (i32.const 1))))

        (local.set $at (local.get $start))
        (local.set $row (local.get $exact))
        (local.set $alive (i64.const -1))
        (loop $threeRows
          (local.get $alive)
          (i64.and (i64.load offset=0 (i32.add (local.get $row) (i32.shl (i32.load8_u offset=0x3000 (local.get $at)) (i32.const 3)))))
          (i64.and (i64.load offset=1032 (i32.add (local.get $row) (i32.shl (i32.load8_u offset=0x3001 (local.get $at)) (i32.const 3)))))
          (i64.and (i64.load offset=2064 (i32.add (local.get $row) (i32.shl (i32.load8_u offset=0x3002 (local.get $at)) (i32.const 3)))))
          (br_if $positions (i64.eqz (local.tee $alive)))
          (local.set $row (i32.add (local.get $row) (i32.const 3096)))
          (local.set $at (i32.add (local.get $at) (i32.const 3)))
          (br_if $threeRows (i32.lt_u (local.get $at) (i32.add (local.get $start) (i32.const 12)))))

        (loop $sequences
          (i32.store16 offset=0x7000 (local.get $out) (local.get $start))
          (i64.store16 offset=0x7002 (local.get $out) (i64.ctz (local.get $alive)))
          (local.set $out (i32.add (local.get $out) (i32.const 4)))
          (local.set $alive (i64.and (local.get $alive) (i64.sub (local.get $alive) (i64.const 1))))
          (br_if $sequences (i64.ne (local.get $alive) (i64.const 0))))
        (br $positions)))
    (unreachable))

  ;; Writes the start and the end of each run of at least $least characters of an alphabet. Returns how many pairs.
  ;; $least is 16 or more, so no such run lies between two gaps of one block.
  (func (export "findRuns") (param $alphabet i32) (param $least i32) (param $length i32) (result i32)
    (local $block i32) (local $start i32) (local $end i32) (local $gaps i32) (local $out i32)
    (loop $blocks
      (v128.and
        (i8x16.relaxed_swizzle (v128.load offset=0x00 (local.get $alphabet)) (v128.load offset=0x4400 (local.get $block)))
        (i8x16.relaxed_swizzle (v128.load offset=0x10 (local.get $alphabet)) (v128.load offset=0x5800 (local.get $block))))
      (local.set $gaps (i8x16.bitmask (i8x16.eq (v128.const i64x2 0 0))))
      (if (local.get $gaps)
        (then
          (local.set $end (i32.add (local.get $block) (i32.ctz (local.get $gaps))))
          (if (i32.ge_u (i32.sub (local.get $end) (local.get $start)) (local.get $least))
            (then
              (i32.store16 offset=0x7000 (local.get $out) (local.get $start))
              (i32.store16 offset=0x7002 (local.get $out) (local.get $end))
              (local.set $out (i32.add (local.get $out) (i32.const 4)))))
          (local.set $start (i32.sub (i32.add (local.get $block) (i32.const 32)) (i32.clz (local.get $gaps))))))
      (local.set $block (i32.add (local.get $block) (i32.const 16)))
      ;; The zero after the window ends its last run.
      (br_if $blocks (i32.le_u (local.get $block) (local.get $length))))
    (i32.shr_u (local.get $out) (i32.const 2))))
