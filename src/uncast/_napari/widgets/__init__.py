"""The panel, built of magicgui's widgets. Each part's ``refresh`` shows the state.

Qt is used directly only for what magicgui lacks: tabs, menus, painting and table cells.
"""
