using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>A drawing of the flash's microcode above the shadow, each to its own scale, with a ribbon for each copy.</summary>
internal sealed class ShadowMap(ShadowReport shadow, FlashRom flash)
{
    private const double Width = 1080;
    private const double BarHeight = 24;
    private const double FlashTop = 20;
    private const double ShadowTop = 100;
    private const double Gap = 1.5;
    private const double NarrowestBox = 2;
    private const double NarrowestLabelled = 18;

    private readonly ILookup<(uint Revision, PatchTarget Target), (ulong Address, Patch Patch)> places =
        flash.Patches.ToLookup(found => (found.Patch.Revision, found.Patch.Targets[0]));

    /// <summary>The patch in flash that one was copied from, and its address. A damaged copy is known by its header.</summary>
    public (ulong Address, Patch Patch)? OriginalOf(Patch patch) =>
        places[(patch.Revision, patch.Targets[0])].OrderBy(found => found.Patch != patch).ToList() is [var best, ..]
            ? best
            : null;

    public bool IsDamaged(Patch patch) => (OriginalOf(patch)?.Patch ?? patch) != patch || patch.Verify().Count > 0;

    public Html Render()
    {
        if (flash.Patches.Count == 0)
        {
            return Html.None;
        }

        ulong start = flash.Patches.Min(found => found.Address);
        ulong end = flash.Patches.Max(found => found.Address + (ulong)found.Patch.Size);
        Box InFlash(ulong address, Patch patch) => Box.Of((long)(address - start), patch.Size, (long)(end - start));

        long offset = 0, total = shadow.Patches.Sum(patch => (long)patch.Size);
        Html copies = Html.Each(shadow.Patches.Index(), each =>
        {
            Box to = Box.Of(offset, each.Item.Size, total);
            offset += each.Item.Size;
            Box? from = OriginalOf(each.Item) is { } found ? InFlash(found.Address, found.Patch) : null;
            return Copy(each.Index + 1, each.Item, from, to);
        });
        const double Caption = ShadowTop + BarHeight + 16;
        return $"""
            <div class="table">
            <svg class="map" viewBox="0 0 {Width} {Caption + 6}" role="img" aria-label="Where each shadowed patch lies in flash">
            {Captions(FlashTop - 8, "Flash", start, end)}
            {Html.Each(flash.Patches, found => Stored(found.Patch, InFlash(found.Address, found.Patch)))}
            {copies}
            {(total == 0 ? Nothing() : Captions(Caption, "Shadow", shadow.Address, shadow.Address + (ulong)shadow.Size))}
            </svg></div>
            """;
    }

    private static Html Captions(double y, string name, ulong start, ulong end) => $"""
        <text y="{y}"><tspan class="name">{name}</tspan> {Hex.Number(start)}</text>
        <text x="{Width}" y="{y}" text-anchor="end">{Hex.Number(end)}</text>
        """;

    private static Html Nothing() =>
        $"""<text x="{Width / 2}" y="{ShadowTop}" text-anchor="middle">Nothing was shadowed.</text>""";

    private static Html Stored(Patch patch, Box box) =>
        $"""<g class="stored"><title>{patch.ToString()}</title>{Bar(box, FlashTop)}</g>""";

    private Html Copy(int number, Patch patch, Box? original, Box copy)
    {
        Html source = original is { } from
            ? $"{Ribbon(from, copy)}{Bar(from, FlashTop)}{Label(from, FlashTop, number)}"
            : Html.None;
        return $"""
            <g class="copied{(IsDamaged(patch) ? " damaged" : "")}"><title>{patch.ToString()}</title>
            {source}{Bar(copy, ShadowTop)}{Label(copy, ShadowTop, number)}</g>
            """;
    }

    private static Html Bar(Box box, double top) =>
        $"""<rect x="{box.Left}" y="{top}" width="{box.Right - box.Left}" height="{BarHeight}"/>""";

    private static Html Label(Box box, double top, int number) => box.Right - box.Left < NarrowestLabelled
        ? Html.None
        : $"""<text x="{(box.Left + box.Right) / 2}" y="{top + 16}">{number}</text>""";

    private static Html Ribbon(Box from, Box to)
    {
        const double Top = FlashTop + BarHeight, Middle = (Top + ShadowTop) / 2;
        return $"""
            <path d="M{from.Left} {Top} C{from.Left} {Middle} {to.Left} {Middle} {to.Left} {ShadowTop}
            H{to.Right} C{to.Right} {Middle} {from.Right} {Middle} {from.Right} {Top}z"/>
            """;
    }

    private readonly record struct Box(double Left, double Right)
    {
        public static Box Of(long offset, int size, long total)
        {
            double left = Math.Min(Width * offset / total, Width - NarrowestBox);
            return new(left, left + Math.Max((Width * size / total) - Gap, NarrowestBox));
        }
    }
}
