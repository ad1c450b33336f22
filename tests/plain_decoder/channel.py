from types import SimpleNamespace

from .cascade import Cascade, f32, grain
from .coders import RangeDecoder, RiceDecoder
from .extended import Ensemble, Expanded, Member, amplitudes
from .fields import Bits, in_order, unfold
from .grls import Grls

HELD = 32


def read_segments(fields, length):
    """Each block's shift, and its value if it is held."""
    lasts = [*fields.ascending(), (length - 1) // 16]
    shifts = fields.list(len(lasts))
    held, blocks = iter(fields.list(shifts.count(HELD))), []
    for last, shift in zip(lasts, shifts, strict=True):
        blocks += [(shift, unfold(next(held)) if shift == HELD else None)] * (last + 1 - len(blocks))
    return blocks


def read_far_taps(fields, length, model):
    """The function `echo`, for these taps."""
    bits, blocks, earlier = Bits(fields.blob() if model.far_taps else b""), [], []
    for _ in range(0, length, model.far_block) if bits.digits else ():
        taps = []
        for _ in range(bits.take(model.far_taps.bit_length())):
            if bits.take(1):
                lag = earlier[bits.take((model.far_taps - 1).bit_length())][0]
            else:
                lag = bits.take(length.bit_length())
            taps.append((lag, ((bits.take(8) + 128) % 256 - 128) / 64))
        blocks.append(taps)
        earlier = taps or earlier

    def echo(source, t, start=0.0, sign=1):
        taps = blocks[t // model.far_block] if blocks else []
        return in_order((sign * gain * source[t - lag] for lag, gain in taps if lag <= t - t % 16), start)

    return echo


def candidate_taps(own, behind, ahead, seen):
    """As (signal, offset) pairs. `seen` starts with the channel itself."""
    ranked = [(2 * k, seen[0], -k) for k in range(1, own + 1)]
    ranked += [(3 * k + 1, seen[1], -k) for k in range(1, behind + 1)]
    ranked += [(3 * k, seen[1], k) for k in range(ahead)]
    ranked += [(4 * k, further, -k) for further in seen[2:] for k in range(4)]
    return [tap[1:] for tap in sorted(ranked, key=lambda tap: tap[0])]


def decode_channel(fields, length, model, references):
    lowest = fields.signed()
    highest, blocks = lowest + fields.number(), read_segments(fields, length)
    sample_echo, residual_echo = read_far_taps(fields, length, model), read_far_taps(fields, length, model)
    coder = RangeDecoder(fields.blob()) if model.coder else RiceDecoder(fields.blob(), model.rice_unit)
    values, residuals, seen = [0] * length, [0.0] * length, {}
    others = [{t: sample_echo(r.values, t, r.values[t], -1) for t in range(length)} for r in references]
    curve = amplitudes(model.law)
    signals = [Expanded(each, curve) if curve else each for each in (seen, *others)]

    def new_chain(chain):
        *sizes, active = chain.paired if references else chain.alone
        cascade = Cascade(chain.stages, length, references[0].residuals if references else None)
        return Grls(candidate_taps(*sizes, signals), active, chain), cascade

    diverged = True
    for block, (shift, held) in enumerate(blocks):
        times = range(16 * block, min(16 * block + 16, length))
        if diverged and times[0] % (1024 * -(-length // 65536)) == 0:
            first_filter, cascade = new_chain(model)
            if model.companions or model.law:
                members = [Member(*new_chain(chain), chain) for chain in (model, *model.companions)]
                first_filter, cascade = Ensemble(members, curve), Cascade([], length, None)
            level, mixer_level, wait, diverged = 100.0, 100.0, 1, False
        if shift == HELD:
            for t in times:
                values[t] = seen[t] = held
            continue
        cascade.begin(times[0])
        for t in times:
            far, rough = sample_echo(values, t), first_filter.predict(t)
            estimate = rough + cascade.refine(t)
            if diverged or not abs(rough) + abs(estimate) < 2**36:
                diverged, estimate = True, seen.get(t - 1, 0.0)
            prediction = (far + estimate + residual_echo(residuals, t)) / 2**shift
            low, high = lowest >> shift, highest >> shift
            values[t] = min(max(coder.decode(prediction, low, high, shift), low), high) * 2**shift
            seen[t] = target = values[t] - far
            residuals[t] = grain(f32(target - estimate))
            if not diverged:
                cascade.take_in(t, target - rough, mixer_level + 1)
                level += model.level_rate * (abs(target - rough) + 1e-9 - level)
                wait -= 1
                if wait == 0:
                    first_filter.update(target, level + 1)
                    wait = model.learn_every if t >= 256 else 1
                mixer_level += 0.1 * (abs(target - estimate) + 1e-9 - mixer_level)
        if len(times) == 16 and not diverged:
            cascade.end(times[0])
    return SimpleNamespace(values=values, residuals=residuals)
