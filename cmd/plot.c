/* Plots as inline SVG. Series differ in dashes as well as colour, since they often coincide. */
#include <math.h>
#include <stdarg.h>
#include <string.h>

#include "page.h"

enum {
	WIDTH = 520,
	LEFT = 76,
	RIGHT = 504,
	TOP = 12,
	BOTTOM = 250,
	LEGEND = 316,
	LEGEND_LINE = 20,
	MOST_MARKS = 40,
	MOST_BAR_LABELS = 12
};

/* `ticks` steps from `low`, and the pixels that they span. */
struct axis {
	double low, step, from, to;
	int ticks;
};

void plot_title(struct plot *plot, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(plot->title, sizeof(plot->title), format, args);
	va_end(args);
}

double *plot_series(struct plot *plot, const char *format, ...)
{
	struct series *series = &plot->series[plot->series_count++];
	va_list args;

	va_start(args, format);
	vsnprintf(series->name, sizeof(series->name), format, args);
	va_end(args);
	return series->y;
}

/* Cover `low` to `high` in a few steps of 1, 2 or 5 times a power of ten. */
static struct axis axis_over(double low, double high, bool whole, double from, double to)
{
	struct axis axis = { .from = from, .to = to };
	double rough, unit;

	if (high - low < 1e-9)
		high = low + 1;
	rough = fmax((high - low) / 6, whole);
	unit = pow(10, floor(log10(rough)));
	axis.step = unit * (rough > 5 * unit ? 10 : rough > 2 * unit ? 5 : rough > unit ? 2 : 1);
	axis.low = floor(low / axis.step + 1e-9) * axis.step;
	axis.ticks = (int)ceil((high - axis.low) / axis.step - 1e-9);
	return axis;
}

static double pixel(const struct axis *axis, double value)
{
	return axis->from +
	       (value - axis->low) / (axis->step * axis->ticks) * (axis->to - axis->from);
}

static struct axis y_axis(const struct plot *plot)
{
	bool from_zero = plot->bars || plot->counts;
	double low = from_zero ? 0 : INFINITY, high = -low;

	for (size_t s = 0; s < plot->series_count; s++) {
		for (size_t i = 0; i < plot->points; i++) {
			if (isfinite(plot->series[s].y[i])) {
				low = fmin(low, plot->series[s].y[i]);
				high = fmax(high, plot->series[s].y[i]);
			}
		}
	}
	if (low > high)
		low = high = 0;
	return axis_over(low, high, plot->powers || plot->counts, BOTTOM, TOP);
}

static void put_x_tick(FILE *out, double at, double value)
{
	fprintf(out,
	        "<path class=\"axis\" d=\"M%.1f %dv4\"/>"
	        "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%.10g</text>\n",
	        at, BOTTOM, at, BOTTOM + 18, value);
}

static void put_frame(FILE *out, const struct plot *plot, const struct axis *y)
{
	for (int tick = 0; tick <= y->ticks; tick++) {
		double value = y->low + tick * y->step, at = pixel(y, value);

		fprintf(out,
		        "<path class=\"grid\" d=\"M%d %.1fH%d\"/>"
		        "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%s%.10g</text>\n",
		        LEFT, at, RIGHT, LEFT - 6, at + 4, plot->powers ? "1e" : "", value);
	}
	fprintf(out, "<path class=\"axis\" fill=\"none\" d=\"M%d %dV%dH%d\"/>\n", LEFT, TOP, BOTTOM,
	        RIGHT);
	fprintf(out, "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">", (LEFT + RIGHT) / 2,
	        BOTTOM + 40);
	put_html(out, plot->x_label);
	fprintf(out,
	        "</text>\n<text transform=\"translate(14 %d) rotate(-90)\" text-anchor=\"middle\">",
	        (TOP + BOTTOM) / 2);
	put_html(out, plot->y_label);
	fputs("</text>\n", out);
}

static void put_tooltip(FILE *out, const struct plot *plot, const struct series *series, size_t i)
{
	fputs("<title>", out);
	put_html(out, series->name);
	fprintf(out, " at %.10g: %s%.*g</title>", plot->x[i], plot->powers ? "10^" : "",
	        plot->counts ? 15 : 5, series->y[i]);
}

static void put_line(FILE *out, const struct plot *plot, size_t s, const struct axis *x,
                     const struct axis *y)
{
	const struct series *series = &plot->series[s];

	fprintf(out, "<g class=\"s%zu\"><polyline class=\"line\" points=\"", s);
	for (size_t i = 0; i < plot->points; i++)
		if (isfinite(series->y[i]))
			fprintf(out, "%.1f,%.1f ", pixel(x, plot->x[i]), pixel(y, series->y[i]));
	fputs("\"/>\n", out);
	for (size_t i = 0; plot->points <= MOST_MARKS && i < plot->points; i++) {
		if (!isfinite(series->y[i]))
			continue;
		/* Later marks are smaller, so that none hides another. */
		fprintf(out, "<circle class=\"mark\" cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\">",
		        pixel(x, plot->x[i]), pixel(y, series->y[i]),
		        2 + 0.7 * (double)(plot->series_count - 1 - s));
		put_tooltip(out, plot, series, i);
		fputs("</circle>\n", out);
	}
	fputs("</g>\n", out);
}

static void put_lines(FILE *out, const struct plot *plot, const struct axis *y)
{
	struct axis x =
		axis_over(plot->x[0], plot->x[plot->points - 1], plot->x[0] >= 1, LEFT, RIGHT);

	for (int tick = 0; tick <= x.ticks; tick++)
		put_x_tick(out, pixel(&x, x.low + tick * x.step), x.low + tick * x.step);
	for (size_t s = 0; s < plot->series_count; s++)
		put_line(out, plot, s, &x, y);
}

static void put_bars(FILE *out, const struct plot *plot, const struct axis *y)
{
	double group = (RIGHT - LEFT) / (double)plot->points;
	double bar = 0.8 * group / (double)plot->series_count;
	size_t stride = (plot->points + MOST_BAR_LABELS - 1) / MOST_BAR_LABELS;

	for (size_t i = 0; i < plot->points; i++) {
		double left = LEFT + group * (double)i;

		if (i % stride == 0)
			put_x_tick(out, left + group / 2, plot->x[i]);
		for (size_t s = 0; s < plot->series_count; s++) {
			double value = plot->series[s].y[i];

			if (!isfinite(value))
				continue;
			fprintf(out,
			        "<rect class=\"mark s%zu\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\""
			        " height=\"%.1f\">",
			        s, left + 0.1 * group + bar * (double)s, pixel(y, fmax(value, 0)),
			        bar, fabs(pixel(y, value) - pixel(y, 0)));
			put_tooltip(out, plot, &plot->series[s], i);
			fputs("</rect>\n", out);
		}
	}
}

static void put_legend(FILE *out, const struct plot *plot)
{
	for (size_t s = 0; s < plot->series_count; s++) {
		size_t x = s % 2 ? WIDTH / 2 : LEFT / 4, y = LEGEND + s / 2 * LEGEND_LINE;

		if (plot->bars)
			fprintf(out, "<path class=\"mark s%zu\" d=\"M%zu %zuv-11h26v11z\"/>", s, x,
			        y);
		else
			fprintf(out, "<path class=\"line s%zu\" d=\"M%zu %zuh26\"/>", s, x, y - 4);
		fprintf(out, "<text x=\"%zu\" y=\"%zu\">", x + 32, y);
		put_html(out, plot->series[s].name);
		fputs("</text>\n", out);
	}
}

void page_plot(struct page *page, const struct plot *plot)
{
	struct axis y = y_axis(plot);
	FILE *out = page->out;

	if (!page->path || !plot->points)
		return;
	fputs("<figure><figcaption>", out);
	put_html(out, plot->title);
	fprintf(out, "</figcaption>\n<svg role=\"img\" viewBox=\"0 0 %d %zu\" aria-label=\"", WIDTH,
	        LEGEND - 10 + (plot->series_count + 1) / 2 * LEGEND_LINE);
	put_html(out, plot->title);
	fputs("\">\n", out);
	put_frame(out, plot, &y);
	if (plot->bars)
		put_bars(out, plot, &y);
	else
		put_lines(out, plot, &y);
	put_legend(out, plot);
	fputs("</svg></figure>\n", out);
}
