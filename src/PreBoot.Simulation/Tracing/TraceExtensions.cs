namespace PreBoot.Simulation;

/// <summary>Writes what each processor did.</summary>
public static class TraceExtensions
{
    /// <summary>Writes the trace as Chrome's trace-event JSON, for Perfetto. Equal inputs and seeds give equal bytes.</summary>
    /// <remarks>A <see cref="BootSession"/> has one trace for all its reports, so write it before the session goes on.</remarks>
    /// <exception cref="InvalidOperationException">The boot ran without <see cref="Boot.RecordsTrace"/>.</exception>
    public static void WriteTrace(this BootReport report, Stream stream) => ChromeTrace.Write(
        report,
        report.Evidence.Machine.Trace ?? throw new InvalidOperationException("The boot ran without RecordsTrace."),
        stream);
}
