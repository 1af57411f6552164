using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Images;

namespace PreBoot.Simulation;

/// <summary>The part of a report that only a boot with PEI binaries has.</summary>
/// <param name="Modules">The binaries, as given.</param>
/// <param name="LoadedBy">For each processor, whose load brought it to its revision; null if none did.</param>
/// <param name="Debug">What they sent to debug ports, as status codes, or through the debug PPI.</param>
/// <param name="DroppedLines">How many earlier lines were not kept.</param>
internal sealed record BinaryReport(
    IReadOnlyList<BinaryJson> Modules, IReadOnlyList<string?> LoadedBy, IReadOnlyList<DebugLine> Debug, long DroppedLines)
{
    /// <summary>The modules that loaded, each with its processors.</summary>
    public IEnumerable<(string Module, IReadOnlyList<int> Processors)> Loaders =>
        from each in LoadedBy.Index()
        where each.Item is not null
        group each.Index by each.Item into alike
        select (alike.Key, (IReadOnlyList<int>)[.. alike]);

    public static BinaryReport Read(Machine machine, BinarySet binaries, IReadOnlyList<string> loaders)
    {
        // A load that raises a revision is the one that counts, for every processor of its engine.
        Dictionary<UpdateEngine, (string Module, uint Revision)> last = [];
        foreach ((LoadAttempt load, string module) in machine.Loads.Zip(loaders))
        {
            if (load.Result == LoadResult.Accepted && load.Patch!.Revision != load.RevisionBefore)
            {
                last[machine.Processors[load.Processor].Engine] = (module, load.Patch.Revision);
            }
        }

        string? LoaderOf(Processor cpu) =>
            cpu.IsPresent && last.TryGetValue(cpu.Engine, out var load) && load.Revision == cpu.Revision ? load.Module : null;

        return new BinaryReport(
            [.. binaries.Binaries.Select(binary => BinaryJson.Of(binary.Peim))],
            [.. machine.Processors.Select(LoaderOf)],
            machine.DebugLines,
            machine.Board.Debug.DroppedLines);
    }
}

internal sealed record BinaryJson(string Name, Guid Guid, string Architecture, string Source)
{
    public static BinaryJson Of(Peim peim) => new(peim.Name, peim.FileName, peim.Image.Headers.Machine.Name, peim.Source);
}

internal sealed record DebugLineJson(int Processor, double Microseconds, string Text)
{
    public static DebugLineJson Of(DebugLine line) => new(line.Processor, line.Time.SincePowerOn.TotalMicroseconds, line.Text);
}
