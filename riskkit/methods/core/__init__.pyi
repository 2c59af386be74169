from .method import Forecasts as Forecasts, Method as Method, Vectorised as Vectorised, forecast as forecast
from .method import check_paths as check_paths, forecast_each_day as forecast_each_day
from .scenarios import Figures as Figures, Sample as Sample, given_total as given_total, measure as measure
from .window import MAX_HORIZON as MAX_HORIZON, MAX_VALUES as MAX_VALUES, Window as Window, context_of as context_of
from .window import last_window as last_window, measure_sample as measure_sample, require_room as require_room
from .window import sensitivities as sensitivities, shock_units as shock_units, stacked_windows as stacked_windows
from .window import with_context as with_context
