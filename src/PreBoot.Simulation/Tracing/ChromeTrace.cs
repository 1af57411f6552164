using System.Text.Json;
using PreBoot.Hardware;

namespace PreBoot.Simulation;

/// <summary>Chrome's trace-event format, with a package as a process and a processor as a thread.</summary>
internal sealed class ChromeTrace(Utf8JsonWriter json)
{
    // Viewers take id 0 for the idle task, and a thread with the id of its process for the main thread.
    private const int FirstProcessorId = 100_000;
    private const int FirstPackageId = 200_000;
    private const int FlushSize = 1 << 16;

    private static readonly Track PhaseTrack = new(1, 1);

    public static void Write(BootReport report, TraceRecorder trace, Stream stream)
    {
        using var json = new Utf8JsonWriter(stream);
        json.WriteStartObject();
        json.WriteStartArray("traceEvents");
        var writer = new ChromeTrace(json);
        writer.WritePhases(report);
        writer.WriteProcessors(report.Evidence.Machine, trace);
        json.WriteEndArray();
        json.WriteStartObject("otherData");
        json.WriteString("machine", report.Spec.Name);
        json.WriteString("verdict", report.Verdict);
        json.WriteString("clock", report.Evidence.Schedule is null ? "real" : "modelled");
        json.WriteNumber("droppedEvents", trace.Dropped);
        json.WriteEndObject();
        json.WriteEndObject();
    }

    private void WritePhases(BootReport report)
    {
        WriteName("process_name", PhaseTrack, report.Spec.Name);
        WriteName("thread_name", PhaseTrack, "phases");
        foreach (Phase phase in report.Phases)
        {
            WriteEvent(PhaseTrack, "phase", new(0, TraceKind.Span, phase.Name, phase.Start, phase.Duration, phase.Detail));
        }
    }

    private void WriteProcessors(Machine machine, TraceRecorder trace)
    {
        List<Slice>[] lanes = Lanes.Of(trace.Events, machine.Processors.Count);
        foreach (Processor cpu in machine.Processors)
        {
            var track = new Track(FirstPackageId + cpu.Location.Package, FirstProcessorId + cpu.Number);
            if (cpu.Location.IsFirstOf(Scope.Package))
            {
                WriteName("process_name", track, $"package {cpu.Location.Package}");
            }

            WriteName("thread_name", track, $"{cpu} (core {cpu.Location.Core}, thread {cpu.Location.Thread})");
            foreach (Slice slice in lanes[cpu.Number])
            {
                WriteEvent(track, slice.Event.Kind.Key, slice.Event);
            }
        }
    }

    private void WriteName(string kind, Track track, string name)
    {
        Begin("M", kind, track);
        json.WriteStartObject("args");
        json.WriteString("name", name);
        End();
    }

    private void WriteEvent(Track track, string category, TraceEvent happening)
    {
        Begin(happening.IsInstant ? "i" : "X", happening.Name, track);
        json.WriteString("cat", category);
        json.WriteNumber("ts", happening.Start.SincePowerOn.TotalMicroseconds);
        if (happening.IsInstant)
        {
            json.WriteString("s", happening.Kind == TraceKind.Milestone ? "g" : "t");
        }
        else
        {
            json.WriteNumber("dur", happening.Duration.TotalMicroseconds);
        }

        json.WriteStartObject("args");
        if (happening.Detail is not null)
        {
            json.WriteString("detail", happening.Detail);
        }

        if (happening.Failed)
        {
            json.WriteBoolean("failed", true);
        }

        End();
    }

    private void Begin(string phase, string name, Track track)
    {
        json.WriteStartObject();
        json.WriteString("ph", phase);
        json.WriteString("name", name);
        json.WriteNumber("pid", track.Process);
        json.WriteNumber("tid", track.Thread);
    }

    /// <summary>Closes the arguments and the event.</summary>
    private void End()
    {
        json.WriteEndObject();
        json.WriteEndObject();
        if (json.BytesPending > FlushSize)
        {
            json.Flush();
        }
    }

    private readonly record struct Track(int Process, int Thread);
}
