using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Stands in for the platform module that would set PCDs early in a boot.</summary>
internal static class PcdOverrides
{
    /// <summary>The modules, with the defaults in their PCD database changed as each <c>--pcd</c> says.</summary>
    /// <exception cref="PreBootException">An argument is wrong, or no module has a database.</exception>
    public static IReadOnlyList<Peim> Apply(IReadOnlyList<Peim> modules, IReadOnlyList<string> arguments)
    {
        PcdOverride[] overrides = [.. arguments.Select(PcdOverride.Parse)];
        if (overrides.Length == 0)
        {
            return modules;
        }

        if (modules.All(module => module.Pcds is null))
        {
            throw new PreBootException(PcdFindings.NoDatabase(overrides[0]));
        }

        return [.. modules.Select(module => module.Pcds is { } database ? module.WithPcds(Change(database)) : module)];

        PcdDatabase Change(PcdDatabase database) => database.With(overrides, PcdNames.Complete(database, modules));
    }
}
