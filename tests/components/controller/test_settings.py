from components.controller.settings import ControllerSettings


def test_the_optimizer_that_a_users_class_starts_from_counts_as_chosen():
    options = {"Mine": {"start_from": "ga"}, "ga": {}}
    settings = ControllerSettings.model_construct(optimizer="own:Mine", options=options)
    assert settings.optimizers == {"own:Mine", "ga"}
    assert not settings.unchosen_options()
