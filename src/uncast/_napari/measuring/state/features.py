"""The objects' names and measurements, kept in their layer's ``features``."""

import numpy as np
from napari.layers import Labels
from pandas import DataFrame, Index

from uncast._measure.columns import Table
from uncast._napari.state.marks import mark_features
from uncast._napari.state.marks.mark_features import MarksLayer

NAME = "name"
_LABEL = "index"  # napari's own column, which ties a row of features to a label
_WRITTEN = "uncast_measured"  # in a layer's metadata: the columns that hold measurements


def labels_of(layer: MarksLayer) -> np.ndarray:
    """Return the object that each row of a layer's features is about; 0 if none."""
    features = layer.features
    if not isinstance(layer, Labels):
        return np.array([mark.number for mark in mark_features.read_marks(layer)], int)
    return features[_LABEL].to_numpy() if _LABEL in features else np.arange(len(features))


def names_in(layer: MarksLayer | None) -> dict[int, str]:
    """Return the names that objects were given."""
    if layer is None or NAME not in layer.features:
        return {}
    pairs = zip(labels_of(layer).tolist(), layer.features[NAME].tolist(), strict=False)
    return {label: name for label, name in pairs if isinstance(name, str) and name}


def write_name(layer: MarksLayer, label: int, name: str) -> None:
    """Name an object. The name stays if its label is erased, so that undoing brings it back."""
    features = layer.features.copy()
    names = features[NAME].to_numpy(object) if NAME in features else ""
    features[NAME] = np.where(labels_of(layer) == label, name, np.array(names, object))
    layer.features = features


def number_new(layer: MarksLayer) -> None:
    """Number new shapes and points, without the name that napari copies from the last one."""
    if isinstance(layer, Labels):
        return
    features, is_new = layer.features, labels_of(layer) == 0
    if NAME in features and is_new.any() and not is_new.all():
        layer.features = features.assign(**{NAME: features[NAME].astype(object).mask(is_new, "")})
    mark_features.number_marks(layer)


def write_table(layer: MarksLayer, table: Table | None) -> None:
    """Replace the measurements with one frame's. Columns of the user's own are kept."""
    own = layer.features.drop(columns=layer.metadata.get(_WRITTEN, []), errors="ignore")
    labels = labels_of(layer)
    if len(labels) != len(own):  # a shape is being drawn
        return
    measured = DataFrame(table or {"label": labels[:0]})
    measured.index = Index(measured["label"].to_numpy())
    if isinstance(layer, Labels):
        own, labels = _rows_for(own, labels, measured.index)
    columns = {key: f"uncast_{key}" if key in own else key for key in table or ()}
    measured = measured.reindex(labels)[[*columns]].rename(columns=columns)
    layer.metadata[_WRITTEN] = [*columns.values()]
    layer.features = own.reset_index(drop=True).join(measured.reset_index(drop=True))


def _rows_for(own: DataFrame, labels: np.ndarray, measured: Index) -> tuple[DataFrame, np.ndarray]:
    """Return a row for each label that was measured, or of which the user has said something."""
    own = own.drop(columns=_LABEL, errors="ignore").set_axis(labels)
    is_said = (own.notna() & (own != "")).any(axis=1) & ~own.index.duplicated()
    own = own[is_said].reindex(own.index[is_said].union(measured))
    own.insert(0, _LABEL, own.index)
    return own, own.index.to_numpy()
