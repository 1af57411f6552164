namespace PreBoot.Simulation;

/// <summary>What a guest under QEMU said about microcode. Its accesses are in the timeline.</summary>
internal static class GuestSection
{
    public static Html Render(GuestReport? guest) => guest is not { Messages.Count: > 0 } ? Html.None : $"""
        <section id="guest">
        <h2>The guest said <span class="quiet">{guest.Source}</span></h2>
        <pre>{Html.Each(guest.Messages, message => $"{message}\n")}</pre>
        </section>
        """;
}
