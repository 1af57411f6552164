using System.Globalization;
using System.Net;
using System.Runtime.CompilerServices;
using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Markup as an interpolated string. Every string put into it stays text, in an element or a quoted attribute.</summary>
[InterpolatedStringHandler]
internal sealed class Html(int literalLength, int formattedCount)
{
    private readonly StringBuilder markup = new(literalLength + (formattedCount * 8));

    public static Html None => new(0, 0);

    /// <summary>The content of a script or style element, which cannot be escaped and so must hold no <c>&lt;/</c>.</summary>
    public static Html Verbatim(string code)
    {
        Html html = None;
        html.AppendLiteral(code);
        return html;
    }

    /// <summary>A whole page, which may load nothing but what <paramref name="sources"/> adds to its security policy.</summary>
    public static string Page(string title, string sources, Html head, Html body)
    {
        Html page = $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; {sources}base-uri 'none'; form-action 'none'">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>{title} · PreBoot</title>
            {head}
            </head>
            <body>
            {body}
            </body>
            </html>

            """;
        return page.ToString();
    }

    /// <summary>One part for each item.</summary>
    public static Html Each<T>(IEnumerable<T> items, Func<T, Html> render)
    {
        Html html = None;
        foreach (T item in items)
        {
            html.AppendFormatted(render(item));
        }

        return html;
    }

    public void AppendLiteral(string literal) => markup.Append(literal);

    public void AppendFormatted(string? text) => markup.Append(WebUtility.HtmlEncode(PlainText.Escape(text ?? "")));

    public void AppendFormatted(double number) => markup.Append(CultureInfo.InvariantCulture, $"{number:0.##}");

    public void AppendFormatted(Html part) => markup.Append(part.markup);

    public override string ToString() => markup.ToString();
}
