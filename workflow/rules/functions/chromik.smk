# Short ways to declare the items of Chromik et al.


def chromik_item(name, builder, caption, inputs=None, **arguments):
    return Item(f"chromik_{name}", caption, f"report.chromik.{builder}", inputs or {}, arguments)


def chromik_comparison(name, builder, caption, *families, lags=LAGS[0]):
    inputs = {"tallies": forecast_tallies("simple", *families, lags=lags)}
    return chromik_item(name, f"comparisons:{builder}", caption, inputs, wordings=WORDINGS)
