"""The full route: a transform laid out as the list of steps that each strip goes through.

It follows `transform_pixels`, stage by stage.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.stages import (
    LEAST_SQUARE_DISTANCE,
    Pair,
    conversions_between,
    target_positions,
)
from uncast._color.transform import WHITE_TOLERANCE, Targets, Transform, field_places
from uncast._kernels import coding, stages, strips
from uncast._kernels.compiler import Call, Kernel, as_plain
from uncast._kernels.tracing import LANES


class Chain:
    """The steps for one piece of an image, with the strips that they pass on. For one thread."""

    def __init__(self, real: type[np.floating]) -> None:
        self.cursor = strips.new_cursor()
        self.steps: list[Call] = []
        self.strip = strips.new_strip(real)  # holds the result of the steps so far
        self._is_kept = False

    def keep(self) -> np.ndarray:
        """Return the current strip, which further stages will leave as it is."""
        self._is_kept = True
        return self.strip

    def add(self, stage: Kernel, *arguments: Any, **constants: Any) -> None:
        before = self.strip
        if self._is_kept:
            self.strip, self._is_kept = strips.new_strip(before.dtype), False
        self.steps.append(stage.bind(self.cursor, before, self.strip, *arguments, **constants))

    @property
    def program(self) -> strips.Program:
        return strips.Program.of(self.steps, self.cursor)

    def bind(self, height: int, width: int) -> Call:
        """Return a call of all the steps on a piece of this size. The chain must outlive it."""
        return strips.run.bind(self.program, height, width)

    def run(self, height: int, width: int) -> None:
        self.bind(height, width)()


class FullRoute:
    """Makes chains for a transform that was fitted in ``space``, on pixels stored by ``codec``."""

    def __init__(
        self, transform: Transform, space: Encoding, codec: Codec, keep_highlights: bool
    ) -> None:
        self._transform, self._codec, self._keep_highlights = transform, codec, keep_highlights
        self._map_keeps_white = transform.map_keeps_white
        self._real = arithmetic_for(transform, codec)
        self._conversions = conversions_between(codec.encoding, space)
        self._grids = [
            (as_plain(grid, np.float32), subtract)
            for grid, subtract in [(transform.dark, True), (transform.field, False)]
            if grid is not None
        ]
        self._color_stages = self._lay_out_color_stages(space)

    def chain(
        self,
        source: np.ndarray,
        target: np.ndarray,
        origin: Pair = (0, 0),
        size: Pair = (1, 1),
        as_light: bool = False,
    ) -> Chain:
        """Return the steps from one (row, column, channel) array to another.

        A field is stretched over a frame of ``size``, in which the arrays start at ``origin``.
        With ``as_light``, the result is stored without being encoded.
        """
        transform, chain, ceiling = self._transform, Chain(self._real), self._codec.ceiling
        chain.steps += coding.decoding_steps(self._codec, chain.cursor, source, chain.strip)
        original = chain.keep()
        if self._conversions:
            chain.add(stages.multiply, self._array(self._conversions[0]))
        for grid, subtract in self._grids:
            self._add_grid(chain, grid, subtract, source.shape, origin, size)
        if transform.first_gains is not None:
            chain.add(stages.scale, self._array(transform.first_gains))

        self._add_color_stages(chain)
        if self._map_keeps_white:
            mapped = chain.keep()
            self._add_gains(chain)
            self._add_highlights(chain, mapped, ceiling + WHITE_TOLERANCE, transform.shoulder)
            self._add_way_back(chain)
            if transform.has_first_stages:  # so white never reached the map
                self._add_highlights(chain, original, ceiling, shoulder=False)
        else:
            self._add_gains(chain)
            self._add_way_back(chain)
            self._add_highlights(chain, original, ceiling, transform.shoulder)
        if as_light:
            chain.steps.append(coding.storing_step(chain.cursor, chain.strip, target))
        else:
            chain.steps += coding.encoding_steps(self._codec, chain.cursor, chain.strip, target)
        return chain

    def _add_gains(self, chain: Chain) -> None:
        if np.any(self._transform.gains != 1):
            chain.add(stages.scale, self._array(self._transform.gains))

    def _add_way_back(self, chain: Chain) -> None:
        """Convert from the space of the fit to that of the image, if they differ."""
        if self._conversions:
            chain.add(stages.multiply, self._array(self._conversions[1]))

    def _array(self, values: ArrayLike) -> np.ndarray:
        return np.ascontiguousarray(values, self._real)

    def _add_grid(
        self,
        chain: Chain,
        grid: np.ndarray,
        subtract: bool,
        shape: tuple[int, ...],
        origin: Pair,
        size: Pair,
    ) -> None:
        """Add a dark frame or a field, of which only the cells under the piece are read."""
        height, width = grid.shape[:2]
        rows = field_places(origin[0], shape[0], size[0], height)
        columns = field_places(origin[1], shape[1] + LANES, size[1], width)  # for the last vector
        upper, left = rows.astype(np.int64), columns.astype(np.int32)
        first, last = int(left[0]), min(int(left[-1]) + 1, width - 1)
        count = 3 * (last - first + 1)
        line = np.zeros(count + stages.RECORD, self._real)
        starts = 3 * (np.column_stack([upper, np.minimum(upper + 1, height - 1)]) * width + first)
        chain.steps.append(
            stages.blend_rows.bind(
                chain.cursor, line, count, grid, starts, self._array(rows - upper)
            )
        )
        cells, shares = 3 * (left - first), self._array(columns - left)
        chain.add(stages.along_line, line, cells, shares, subtract=subtract)

    def _add_color_stages(self, chain: Chain) -> None:
        share = self._transform.mix
        if share == 0 or not self._color_stages:
            return
        unchanged = chain.keep() if share != 1 else None
        for stage, arguments, constants in self._color_stages:
            scratch = [stages.MapScratch.of(self._real)] if stage is stages.map_colors else []
            chain.add(stage, *arguments, *scratch, **constants)
        if unchanged is not None:
            chain.add(stages.mix, unchanged, self._real(share))

    def _add_highlights(
        self, chain: Chain, original: np.ndarray, ceiling: float, shoulder: bool
    ) -> None:
        """Restore what was clipped in the strip ``original``, if any stage has changed it."""
        if self._keep_highlights and chain.strip is not original:
            limits = map(self._real, (self._codec.knee, ceiling, shoulder))
            chain.steps.append(
                stages.restore_highlights.bind(chain.cursor, chain.strip, original, *limits)
            )

    def _lay_out_color_stages(
        self, space: Encoding
    ) -> list[tuple[Kernel, tuple[Any, ...], dict[str, Any]]]:
        """Return each stage that depends on colour alone, with its arguments and constants."""
        transform, real = self._transform, self._real
        laid_out: list[tuple[Kernel, tuple[Any, ...], dict[str, Any]]] = []
        if tone := transform.tone:
            curves = self._array(tone.roots), tone.roots.shape[1], real(tone.top)
            laid_out.append((stages.tone, curves, {}))
        if transform.matrix is not None:
            matrix = self._array(transform.matrix)
            if matrix.shape[1] == 3:
                laid_out.append((stages.multiply, (matrix,), {}))
            else:
                laid_out.append((stages.root_polynomial, (matrix, real(transform.softness)), {}))
        if targets := transform.targets:
            constants = {"power": targets.power}
            laid_out.append(
                (stages.blend_targets, self._lay_out_targets(targets, space), constants)
            )
        if color_map := transform.color_map:
            nodes = np.zeros((*color_map.roots.shape[:3], stages.RECORD), real)
            nodes[..., :3] = color_map.roots
            lattice = nodes, np.int32(len(nodes)), real(color_map.top)
            laid_out.append((stages.map_colors, lattice, {}))
        return laid_out

    def _lay_out_targets(self, targets: Targets, space: Encoding) -> tuple[Any, ...]:
        """Return the arguments of `stages.blend_targets`."""
        to_cones = targets.cones @ space.to_xyz
        positions, middle = target_positions(targets)
        rows = np.column_stack(  # each a `stages.Target`
            [positions, targets.lightness, targets.gains, np.ones(len(positions))]
        )
        rows = rows[np.argsort(targets.lightness > 0, kind="stable")]
        if len(rows) % 2:  # the kernel takes pairs; this partner has no weight
            rows = np.vstack([rows, [*rows[-1, :4], 0, 0, 0, 0]])
        return (
            self._array([space.to_xyz, to_cones, np.linalg.inv(to_cones)]),
            strips.aligned(self._array(rows).repeat(LANES)),
            int(np.sum(targets.lightness == 0)) // 2 * 2,
            len(rows),
            self._real(targets.radius**2 + LEAST_SQUARE_DISTANCE),
            self._real(middle),
        )


def arithmetic_for(transform: Transform, codec: Codec) -> type[np.floating]:
    """Return the floats to compute in. float32 is twice as fast, and is used where it is enough."""
    if codec.is_tabulated:  # it is ample for 8 bits, and within a code value for 16
        is_enough = codec.dtype == np.uint8 or transform.has_color_stages
    else:  # a photo's colour map is held to 16 bits, and nothing in it magnifies rounding errors
        is_photo = transform.mix != 0 and not codec.encoding.is_linear and transform.map_keeps_white
        is_enough = is_photo and codec.dtype == np.float32 and coding.is_compiled(codec)
    return np.float32 if is_enough else np.float64
