namespace PreBoot.Simulation;

/// <summary>Makes a web page of a report.</summary>
public static class HtmlExtensions
{
    /// <summary>The report as one page that needs no other file and no network. Equal inputs and seeds give equal text.</summary>
    /// <remarks>
    /// The timeline has lanes only if the boot ran with <see cref="Boot.RecordsTrace"/>. A <see cref="BootSession"/> has one
    /// trace for all its reports, so make the page before the session goes on.
    /// </remarks>
    public static string ToHtml(this BootReport report) => ReportPage.Render(report, replayCommand: null);
}
